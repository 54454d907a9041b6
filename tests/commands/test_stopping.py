"""Ctrl-C and the time limit stop work wherever it runs, and a busy machine stops nothing."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

# Holds back what the kernel publishes, as a busy machine would, for longer than papermill and nbval wait.
LAG = """
import time
get_ipython().kernel.iopub_thread.schedule(lambda: time.sleep(6))
"""


def test_ctrl_c_inside_ipopt_ends_the_search():
    script = """
import signal, trophic as tr
from trophic.analysis.harvest import collocation
signal.signal(signal.SIGINT, signal.default_int_handler)
model, one_thread = tr.load("refuge"), collocation._one_thread
collocation._one_thread = lambda: print("solving", flush=True) or one_thread()
try:
    tr.optimal_harvest(model, intervals=2000)
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, encoding="utf-8") as child:
        try:
            assert child.stdout.readline() == "solving\n"
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=300)[0].endswith("stopped True\n")
        finally:
            child.kill()


def test_the_time_limit_needs_no_signal_and_ctrl_c_still_passes_it():
    script = """
import os, signal, threading
from trophic.errors import SolverError
from trophic.presentation.report.section import limited

def spin(seconds=0.2, first=lambda: None):
    try:
        with limited(seconds):
            first()
            while True:
                pass
    except (SolverError, KeyboardInterrupt) as error:
        print(type(error).__name__, "stopped after 0.2 s" in str(error))

class Slow:
    def __del__(self):
        while True:
            pass

signal.signal(signal.SIGINT, signal.SIG_IGN)
spin()
spin(first=Slow)
thread = threading.Thread(target=spin)
thread.start()
thread.join()
signal.signal(signal.SIGINT, signal.default_int_handler)
spin(600, lambda: os.kill(os.getpid(), signal.SIGINT))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8", timeout=300)
    assert done.stdout == "SolverError True\n" * 3 + "KeyboardInterrupt False\n"


@pytest.mark.slow
def test_late_output_does_not_fail_a_paper(tiny_project):
    tiny_project.write("food-chain", LAG)
    done = tiny_project.run("reproduce", "food-chain")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_late_output_does_not_fail_nbval(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "conftest.py", tmp_path)
    cells = [nbformat.v4.new_code_cell(LAG, execution_count=1)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "slow.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "slow.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "1 passed" in done.stdout


def test_a_kernel_closes_its_output_only_after_its_control_thread_has_ended(tiny_project, tmp_path):
    # A slow last reply makes certain the race that ipykernel otherwise loses one time in ten.
    code = f"""
import pathlib, time
kernel = get_ipython().kernel
async def reply_slowly(*request):
    await kernel.shutdown_request(*request)
    time.sleep(0.3)
    pathlib.Path({str(tmp_path / "open")!r}).write_bytes(b"%d" % kernel.iopub_thread.thread.is_alive())
kernel.control_handlers["shutdown_request"] = reply_slowly
"""
    tiny_project.write("food-chain", code)
    assert tiny_project.run("reproduce", "food-chain").returncode == 0
    assert (tmp_path / "open").read_bytes() == b"1"
