"""`trophic reproduce`, run as a reader runs it."""

import json
import shutil
import signal
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

# Leaves word of the kernel and of a child process, then hangs.
HANG = """
import os, pathlib, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
pathlib.Path("pids").write_text(f"{os.getpid()} {child.pid}")
os.replace("pids", os.environ["PIDS"])
time.sleep(120)
"""

CHECK_SURROUNDINGS = f"""
import os, sys, warnings, nbformat
assert sys.prefix == {sys.prefix!r}
assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
warnings.warn("a passing worry")
print(os.getcwd(), nbformat.__file__)
"""


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def ledger(project, paper):
    return json.loads((project.results / paper / "claims.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def first_run(new_tiny_project):
    """Both papers, on a machine whose `python3` kernel is broken."""
    project = new_tiny_project()
    project.write("food-chain", CHECK_SURROUNDINGS)
    kernel = project.root / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"}), encoding="utf-8"
    )
    done = project.run("reproduce", JUPYTER_PATH=str(project.root / "jupyter"), OPENBLAS_NUM_THREADS="4")
    assert done.returncode == 0, done.stderr
    return project, done


@pytest.fixture
def project(tiny_project, first_run):
    """A project that has results already."""
    shutil.copytree(first_run[0].results, tiny_project.results)
    return tiny_project


def test_writes_the_folder_and_sums_up_the_verdicts(first_run):
    project, done = first_run
    assert (project.results / "index.html").is_file()
    assert set(contents(project.results / "food-chain")) == {
        "01_food_chain.ipynb",
        "index.html",
        "claims.json",
        "figures/figure-1.png",
        "figures/figure-1.pdf",
    }
    rows = [line.split() for line in done.stdout.splitlines()]
    assert ["paper", "figures", "holds", "misprint", "refuted", "vacuous", "undecided"] in rows
    assert ["food-chain", "1", "1", "0", "1", "0", "0"] in rows
    assert ["all", "2", "2", "0", "2", "0", "0"] in rows
    assert done.stderr == ""


def test_results_open_on_any_machine_and_name_no_path_of_this_one(first_run):
    project, _ = first_run
    notebook = nbformat.read(project.results / "food-chain/01_food_chain.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    outputs = json.dumps(notebook.cells[2].pop("outputs"))
    assert "a passing worry" in outputs
    assert "nbformat/__init__.py" in outputs
    assert sys.prefix not in outputs
    for name, content in contents(project.results).items():
        assert str(project.root.parent).encode() not in content, name


def test_parameters_reach_the_papers_that_have_them(tiny_project):
    done = tiny_project.run("reproduce", "-p", "K", "11", "-p", "α", "−1/4")
    assert done.returncode == 0, done.stderr
    assert "K = 11 applies to food-chain\n" in done.stdout
    assert "alpha = -0.25 applies to food-chain, generalist\n" in done.stdout
    assert ledger(tiny_project, "food-chain")["claims"][0]["verdict"] == "holds"
    assert ledger(tiny_project, "generalist")["parameters"] == {"alpha": -0.25, "E": 2, "t_end": 50}
    for page in ("index.html", "food-chain/index.html", "generalist/index.html"):
        assert "<code>alpha = -0.25</code> in place of" in (tiny_project.results / page).read_text(
            encoding="utf-8"
        )


def test_one_paper_again_keeps_the_others_and_the_readers_files(project):
    mine = [
        "notes.txt",
        "food-chain/notes.txt",
        "food-chain/figures/figure-9.png",
        "food-chain/01_food_chain.ipynb",
    ]
    for name in mine:
        (project.results / name).write_text("mine", encoding="utf-8")
    other = contents(project.results / "generalist")

    done = project.run("reproduce", "food-chain", "-p", "draws", "2")

    assert done.returncode == 0, done.stderr
    after = contents(project.results)
    assert [after[name] for name in mine[:3]] == [b"mine"] * 3
    assert after["food-chain/01_food_chain.yours-1.ipynb"] == b"mine"
    assert "01_food_chain.yours-1.ipynb" in done.stdout
    assert "food-chain/figures/figure-2.png" in after
    assert "food-chain/figures/figure-1.png" not in after
    assert contents(project.results / "generalist") == other
    assert b'href="generalist/index.html#cycles"' in after["index.html"]


def test_a_failed_paper_keeps_its_earlier_results_and_does_not_stop_the_others(project):
    earlier = contents(project.results / "food-chain")
    project.write("food-chain", "import json; json.loads('no')")

    done = project.run("reproduce", "-p", "t_end", "7")

    assert done.returncode == 1
    assert "food-chain: cell 3 raised JSONDecodeError" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(project.results / "food-chain") == earlier
    assert ledger(project, "generalist")["changed"] == {"t_end": 50}
    failed = project.results / "food-chain.failed.ipynb"
    assert "decoder.py" in failed.read_text(encoding="utf-8")
    assert str(Path(json.__file__).parent) not in failed.read_text(encoding="utf-8")

    project.write("food-chain")
    assert project.run("reproduce", "food-chain").returncode == 0
    assert not failed.exists()


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import os; os._exit(3)", "the kernel died in cell 2"),
        ("raise SystemExit", "wrote no valid claims.json"),
    ],
)
def test_a_notebook_that_stops_without_an_error_has_failed(tiny_project, code, reason):
    tiny_project.write("food-chain", code)
    done = tiny_project.run("reproduce", "food-chain")
    assert done.returncode == 1
    assert reason in done.stderr
    assert (tiny_project.results / "food-chain.failed.ipynb").is_file()
    assert not (tiny_project.results / "index.html").exists()


def test_start_here_gets_a_page_and_keeps_it_if_it_later_fails(project):
    def write(code):
        cells = [nbformat.v4.new_markdown_cell("[On](02_generalist.ipynb)"), nbformat.v4.new_code_cell(code)]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), project.notebooks / "00_start_here.ipynb")

    write("6 * 7")
    assert project.run("reproduce", "food-chain").returncode == 0
    earlier = contents(project.results / "start-here")
    assert b"<pre>42</pre>" in earlier["index.html"]
    assert b'href="../generalist/index.html"' in earlier["index.html"]

    write("1 / 0")
    done = project.run("reproduce", "food-chain")
    assert done.returncode == 1
    assert "start-here: cell 1 raised ZeroDivisionError" in done.stderr
    after = contents(project.results)
    assert contents(project.results / "start-here") == earlier
    assert b'href="start-here/index.html"' in after["index.html"]
    assert b'rel="prev" href="../start-here/index.html"' in after["food-chain/index.html"]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_run_holds_its_folder_and_an_interrupted_one_leaves_it_whole(project, stop):
    earlier = contents(project.results)
    project.write("food-chain", HANG)
    pids = project.root / "pids"
    # A suite that runs in the background would hand down an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = project.start("reproduce", "food-chain", "-p", "K", "11", PIDS=str(pids))
    signal.signal(signal.SIGINT, inherited)
    try:
        while not pids.exists():
            assert process.poll() is None, process.communicate()
            time.sleep(0.05)
        second = project.run("reproduce", "generalist")
    finally:
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)

    assert second.returncode == 2
    assert "another run is writing to results" in second.stderr
    assert process.returncode == 1
    assert "Interrupted" in errors
    assert "Traceback" not in errors
    assert not any(alive(int(pid)) for pid in pids.read_text(encoding="utf-8").split())
    after = contents(project.results)
    nbformat.validate(nbformat.reads(after.pop("food-chain.failed.ipynb").decode(), as_version=4))
    del after["trophic-files.json"], earlier["trophic-files.json"]
    assert after == earlier
