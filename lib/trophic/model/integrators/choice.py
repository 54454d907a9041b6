"""Which integrator runs, and how accurately."""

import os
from functools import cache
from importlib import import_module
from numbers import Real

from trophic.errors import InputError, unknown_name

INTEGRATORS = ("heyoka", "scipy")
TOLERANCE = 1e-12
LONGEST_TAYLOR_SPAN = 1e12


@cache
def _heyoka_fault() -> str:
    """Why heyoka cannot be imported, or nothing if it can."""
    try:
        import_module("heyoka")
    except Exception as error:  # a binary that does not suit the machine, or NumPy, fails in many ways
        missing = isinstance(error, ModuleNotFoundError) and error.name == "heyoka"
        return "heyoka is not installed" if missing else f"heyoka cannot be imported ({error})"
    return ""


def default_integrator() -> str:
    """`"heyoka"` where it can be imported and `"scipy"` otherwise, unless TROPHIC_INTEGRATOR names one."""
    if named := os.environ.get("TROPHIC_INTEGRATOR"):
        try:
            return choose(named)
        except InputError as error:
            raise InputError(f"TROPHIC_INTEGRATOR: {error}") from None
    return "scipy" if _heyoka_fault() else "heyoka"


def choose(integrator: str | None) -> str:
    """The checked name of the integrator to use."""
    if integrator is None:
        return default_integrator()
    if integrator not in INTEGRATORS:
        raise unknown_name("integrator", str(integrator), INTEGRATORS)
    if integrator == "heyoka" and (fault := _heyoka_fault()):
        raise InputError(f"{fault}; install it, or use the integrator 'scipy'")
    return integrator


def for_span(integrator: str, span: float) -> str:
    """SciPy for a vast span: rates that small underflow the Taylor terms by which heyoka picks its step."""
    return "scipy" if abs(span) > LONGEST_TAYLOR_SPAN else integrator


def check_tolerance(tolerance: float) -> float:
    """The tolerance, if double precision can meet it and it still means something."""
    if not (isinstance(tolerance, float | Real) and 1e-16 <= tolerance <= 1e-3):
        raise InputError(f"tolerance must be a number from 1e-16 to 1e-3, not {tolerance!r}")
    return float(tolerance)
