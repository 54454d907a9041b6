"""The intraguild problem run by AUTO-07p's own executable, with none of its Python or make wrappers."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import problems

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
SOURCE = Path(__file__).with_name("intraguild.f90")
PARAMETERS = ("k", "a1", "a2", "a3", "a4", "d1", "gamma1", "gamma2", "beta")
KINDS = {1: "transcritical", 2: "fold", 3: "hopf", 5: "fold", 7: "period-doubling", 8: "torus"}
_COMMON = {"NDIM": 3, "NPAR": 11, "JAC": 1, "ILP": 1, "ISP": 2, "MXBF": 0, "NMX": 2000, "NPR": 2000, "IID": 0}
_ACCURACY = {"EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-7, "DSMIN": 1e-8}


class Point(NamedTuple):
    """A row of AUTO's table. `numbers` are the state or, on a cycle, its maxima and then its period."""

    kind: str | None
    label: int
    value: float
    numbers: list[float]


def lacking() -> str:
    """What must be installed first, if anything."""
    return "AUTO-07p" if not (LIBRARY / "main.o").exists() else "" if shutil.which("gfortran") else "gfortran"


def build(folder: Path) -> None:
    """Compile and link, with the options of AUTO's own makefile that affect speed."""
    objects = sorted(LIBRARY.glob("*.o"))
    subprocess.run(
        ["gfortran", "-g", "-O2", "-fopenmp", SOURCE, *objects, "-o", "auto"], cwd=folder, check=True
    )


def equilibria(folder: Path, start: Sequence[float], high: float) -> list[Point]:
    """The branch from the equilibrium `start` at k = 0."""
    values = problems.numbers("intraguild") | {"k": 0.0}
    given = {
        "PAR": {index: values[name] for index, name in enumerate(PARAMETERS, 1)},
        "U": dict(enumerate(start, 1)),
    }
    return _run(folder, IPS=1, IRS=0, ICP=[1], DS=0.005, DSMAX=0.02, UZSTOP={1: high}, **given)


def keep_hopf(folder: Path, start: Sequence[float], high: float) -> Point:
    """The Hopf point on the branch from `start`, saved for `cycles`."""
    hopf = next(point for point in equilibria(folder, start, high) if point.kind == "hopf")
    (folder / "fort.8").replace(folder / "s.hopf")
    return hopf


def cycles(folder: Path, hopf: Point, high: float, intervals: int) -> list[Point]:
    """The branch of cycles from a kept Hopf point, by collocation on so many mesh intervals."""
    mesh = {"NTST": intervals, "NCOL": 4, "IAD": 3}
    steps = {"DS": 0.01, "DSMAX": 0.1, "UZSTOP": {1: [0.0, high]}}
    return _run(folder, s="hopf", IPS=2, IRS=hopf.label, ICP=[1, 11], **mesh, **steps)


def _run(folder: Path, **constants: Any) -> list[Point]:
    text = "".join(f"{name}={value!r}\n" for name, value in (_COMMON | _ACCURACY | constants).items())
    # On a problem this small, AUTO's threads cost more than they save.
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    subprocess.run(
        [folder / "auto"],
        input=text,
        encoding="utf-8",
        cwd=folder,
        env=environment,
        capture_output=True,
        check=True,
    )
    rows = (line.split() for line in (folder / "fort.7").read_text(encoding="utf-8").splitlines())
    return [
        Point(
            KINDS.get(int(row[2][-1]) * (-1 if row[2][0] == "-" else 1)),
            int(row[3]),
            float(row[4]),
            [*map(float, row[6:])],
        )
        for row in rows
        if row[0] != "0"
    ]
