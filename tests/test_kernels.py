"""The root conftest.py prepares the kernels that tests start."""

import nbformat
from nbclient import NotebookClient

from trophic.presentation.runner.startup import COLLECT_AFTER


def test_a_kernel_of_the_tests_collects_garbage_seldom():
    cell = nbformat.v4.new_code_cell("import gc; gc.get_threshold()[0]")
    done = NotebookClient(nbformat.v4.new_notebook(cells=[cell])).execute()
    assert done.cells[0].outputs[-1].data["text/plain"] == str(COLLECT_AFTER)
