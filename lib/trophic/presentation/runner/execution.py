"""Run one notebook with papermill."""

import logging
import os
import re
import site
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import psutil
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.exceptions import PapermillExecutionError
from papermill.execute import raise_for_execution_errors
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

import trophic
from trophic.errors import InputError
from trophic.presentation import catalogue
from trophic.presentation.claims import OUTPUT_VARIABLE
from trophic.presentation.runner.kernel import KERNEL_NAME, ThisInterpreter
from trophic.presentation.runner.startup import KEEP_MEMORY, PREPARE_KERNEL

INTERRUPTED = "interrupted"

# Notebooks run side by side, and their matrices are too small to gain from threads.
_ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Seconds to wait for a live kernel to start, or to send a cell's last output. papermill's 4 are too few on a
# busy machine, and a dead kernel is noticed without a timeout.
_KERNEL_TIMEOUT = 3600
# Failures are reported once, through Job.failure.
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


class Job:
    """A notebook to run with `parameters`, in `folder`, which receives its results.

    The kernel works in `folder` too, unless a `workplace` is given.
    After `run`, `executed` is the notebook as far as it got, and `failure` is why it stopped, or empty.
    """

    def __init__(
        self,
        name: str,
        notebook: Path,
        parameters: Mapping[str, Any],
        folder: Path,
        workplace: Path | None = None,
    ) -> None:
        self.name = name
        self.folder = folder.resolve()
        self.executed = self.folder / notebook.name
        self._source, self._workplace = notebook.resolve(), (workplace or folder).resolve()
        self.failure = ""
        self.started = False
        self.cells_done = 0
        self._interrupted = False
        self._kernel = AsyncKernelManager(
            kernel_name=KERNEL_NAME, kernel_spec_manager=ThisInterpreter(), log=_SILENT
        )
        try:
            self._notebook = load_notebook_node(str(notebook))
        except Exception as error:  # nbformat fails in many ways.
            raise InputError(f"{notebook}: this is not a valid Jupyter notebook ({error})") from None
        self._notebook.metadata.kernelspec = nbformat.NotebookNode(
            name=KERNEL_NAME, display_name="Python 3", language="python"
        )
        if parameters:
            declared = catalogue.defaults(notebook)
            spelt = {catalogue.cell_name(name, declared): value for name, value in parameters.items()}
            self._notebook = parameterize_notebook(self._notebook, spelt, comment="Set for this run")
        code = [cell.source for cell in self._notebook.cells if cell.cell_type == "code"]
        self.cell_count = sum(bool(source.strip()) for source in code)
        # The notebook's own estimate if it has one; failing that, more code runs longer.
        self.length = (self._notebook.metadata.get("trophic", {}).get("seconds", 0), sum(map(len, code)))

    def run(self) -> None:
        """Execute the notebook and write it to `executed`, whether or not it fails."""
        if self._interrupted:
            self.failure = INTERRUPTED
            return
        self.started = True
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            failure = self._execute(Path(scratch))
        self.failure = INTERRUPTED if self._interrupted else failure
        _make_portable(self._notebook, self.folder, self._workplace)
        nbformat.write(self._notebook, self.executed)

    def interrupt(self) -> None:
        """Kill the kernel and what it started. Call again until `run` returns: it may be starting."""
        self._interrupted = True
        process = getattr(self._kernel.provisioner, "process", None)
        if process is not None and process.returncode is None:
            with suppress(psutil.Error):
                kernel = psutil.Process(process.pid)
                for each in (kernel, *kernel.children(recursive=True)):
                    with suppress(psutil.Error):
                        each.kill()

    def _execute(self, scratch: Path) -> str:
        manager = NotebookExecutionManager(self._notebook, progress_bar=False, autosave_cell_every=0)
        client = PapermillNotebookClient(
            manager,
            km=self._kernel,
            log=_SILENT,
            record_timing=False,
            store_widget_state=False,
            startup_timeout=_KERNEL_TIMEOUT,
            iopub_timeout=_KERNEL_TIMEOUT,
            extra_arguments=[f"--IPKernelApp.exec_lines={PREPARE_KERNEL}"],
            on_cell_executed=self._count_cell,
        )
        # An empty IPython profile keeps a reader's start-up files out of the results.
        ours = {OUTPUT_VARIABLE: str(self.folder), "IPYTHONDIR": str(scratch)}
        ours[catalogue.NOTEBOOK_VARIABLE] = str(self._source)
        log = scratch / "kernel.log"
        manager.notebook_start()
        try:
            with log.open("wb") as stream:
                client.execute(
                    cwd=str(self._workplace),
                    env=KEEP_MEMORY | os.environ | _ONE_BLAS_THREAD | ours,
                    stdout=stream,
                    stderr=stream,
                    cleanup_kc=True,
                )
            raise_for_execution_errors(self._notebook, None)
        except PapermillExecutionError as error:
            return f"cell {error.exec_count} raised {error.ename}: {error.evalue}"
        except DeadKernelError:
            return f"the kernel died in cell {self.cells_done + 1}"
        except (RuntimeError, OSError) as error:
            last_words = log.read_text(errors="replace", encoding="utf-8").strip().splitlines()[-1:]
            return ": ".join([f"the kernel failed ({error})", *last_words])
        return ""

    def _count_cell(self, **_: Any) -> None:
        self.cells_done += 1


def _make_portable(notebook: nbformat.NotebookNode, folder: Path, workplace: Path) -> None:
    """Take out what belongs to this machine and moment: timings, and paths in warnings and tracebacks."""
    places = {
        str(Path.home()): "~",
        tempfile.gettempdir(): "…",
        **dict.fromkeys((sys.prefix, sys.base_prefix, *site.getsitepackages()), "…"),
        str(Path(trophic.__file__).parents[1]): "…",
        str(workplace): ".",
        str(folder): ".",
    }
    names = sorted((place for place in places if len(place) > 1), key=len, reverse=True)
    # A traceback's paths follow a colour code.
    local = re.compile(rf"(?:(?<![\w/.])|(?<=\dm))(?:{'|'.join(map(re.escape, names))})(?![\w-])")

    def without_paths(value: Any) -> Any:
        if isinstance(value, str):
            return local.sub(lambda match: places[match[0]], value)
        if isinstance(value, list):
            return [without_paths(each) for each in value]
        if isinstance(value, dict):
            return {
                key: each if key.startswith("image/") else without_paths(each) for key, each in value.items()
            }
        return value

    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill.get("parameters", {})}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if "outputs" in cell:
            cell.outputs = nbformat.from_dict(without_paths(cell.outputs))
