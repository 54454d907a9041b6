"""What people write that is no smooth, autonomous differential equation, each named for what it is."""

from trophic.errors import InputError

DELAY = "a delay is not supported; the rates may depend on the present state only"
FORCING = "seasonal or other forcing is not supported; the system must be autonomous"
MAP = "a map in discrete time is not supported; the model must be differential equations"
EVENT = "an event is not supported; the state may not jump"
NOISE = "noise is not supported; the model must be deterministic"
SBML = "this is an SBML file, which is not supported; write its rates under [equations]"

_KINKED = (
    "abs",
    "min",
    "max",
    "heav",
    "heaviside",
    "step",
    "sign",
    "floor",
    "flr",
    "ceil",
    "mod",
    "if",
    "ifelse",
)
_RANDOM = ("ran", "rand", "randn", "random", "normal", "poisson", "noise", "wiener", "dw")
_TABLES = {"event": EVENT, "noise": NOISE, "delay": DELAY, "forcing": FORCING, "map": MAP}


def of_name(name: str) -> str | None:
    """Why an undeclared name or function cannot be had, if it is one that we know."""
    word = name.lower()
    if word in _KINKED:
        return f"{name} is not supported; the rates must be smooth, as x*c/(x + c) is in place of min(x, c)"
    if word in _RANDOM or word.rstrip("0123456789_t") == "dw":
        return f"{name}: {NOISE}"
    return f"{name}: {DELAY}" if word in ("delay", "lag") else None


def check_table(name: str) -> None:
    """Refuse a table such as [events]."""
    if cause := _TABLES.get(name.lower().removesuffix("s")):
        raise InputError(f"{name}: {cause}")
