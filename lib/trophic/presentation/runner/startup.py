"""What a command that runs notebooks does first, so that it is ready sooner."""

import atexit
import gc
import sys
from importlib import import_module

# Figures, pages and SymPy make millions of objects. By default, collecting them takes a tenth of a run.
COLLECT_AFTER = 100_000
# glibc keeps this much freed memory, so that Z3's contexts and NumPy's large arrays are not paged in anew.
KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
# A line for a kernel to run first. It leaves no name behind.
PREPARE_KERNEL = f"__import__('importlib').import_module('{__name__}').prepare_kernel()"
_IRI_GRAMMAR = "rfc3987_syntax"


def collect_seldom() -> None:
    """Collect garbage seldom, and not at all as the process ends."""
    gc.set_threshold(COLLECT_AFTER)
    atexit.register(gc.freeze)


def prepare_kernel() -> None:
    """Collect garbage seldom, and end without delay.

    ipykernel closes its output without waiting for its control thread, which then hangs one time in ten.
    """
    from IPython.core.getipython import get_ipython

    collect_seldom()
    kernel = getattr(get_ipython(), "kernel", None)
    if control := getattr(kernel, "control_thread", None):
        atexit.register(control.join, timeout=1)


def prepare_process() -> None:
    """Collect garbage seldom, and import jsonschema without its grammar of web addresses.

    Building that grammar takes over a second, and no check of a notebook uses it.
    """
    collect_seldom()
    if _IRI_GRAMMAR not in sys.modules:
        sys.modules[_IRI_GRAMMAR] = None  # type: ignore[assignment]
        try:
            import_module("jsonschema")
        finally:
            del sys.modules[_IRI_GRAMMAR]
