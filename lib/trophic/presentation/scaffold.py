"""`trophic new`: a folder with a model file and a short companion notebook to edit."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from string import Template

import nbformat
import sympy

from trophic.errors import InputError
from trophic.model.files import read_file
from trophic.model.model import Model
from trophic.model.spelling import read_number, start_name
from trophic.model.wording import escape, tex
from trophic.presentation.catalogue import RESERVED, slug

_SETTINGS = {"t_end": 200, "draws": 1000, "seed": 0}
_EFFORT = re.compile(r"effort|harvest|fishing|catch|cull", re.IGNORECASE)

# Each cell is its kind or tag, and its text. `$$` stands for a dollar sign.
_CELLS = [
    (
        "markdown",
        """# $title

$citation

Each section below has one example. Put the paper's own statement and number in its place, and copy the cell \
for the next one. Every verdict is computed when the cell runs.

## Parameters

The model file has the paper's values. Change them here, or by `-p`, to try others.""",
    ),
    ("parameters", "$parameters"),
    (
        "setup",
        """import trophic as tr
from trophic import proof

paper = tr.Paper($file, globals())
model = paper.model
paper""",
    ),
    ("markdown", "## Explore"),
    ("code", "tr.explore.dynamics(model, paper=paper)"),
    ("markdown", "## The model"),
    ("code", "tr.show.equations(model)"),
    ("markdown", "## A figure\n\nRedraw it, and then check what the paper says that it shows."),
    (
        "code",
        """with paper.if_present():
    paper.figure("1", tr.plot.time_series(tr.simulate(model, t_end)), "The orbit over time")

with paper.claim("figure-1", "The orbit settles at an equilibrium") as claim:
    fate = tr.attractor(model)
    if fate.kind == "undecided":
        raise tr.SolverError(fate.description)
    claim.check(fate.kind == "equilibrium", fate.description)""",
    ),
    (
        "markdown",
        """## A formula

Type it as the paper prints it, errors included. It is compared with the derived one.""",
    ),
    (
        "code",
        """paper.formula(
    "eq-1",
    "$formula_says",
    $printed,
    $derived,
)""",
    ),
    (
        "markdown",
        """## A theorem

The hypothesis is an inequality in the model's names, or a list of them. The check looks for a proof and \
for a counterexample, over all parameter values. The variables stand for an equilibrium with every species \
present.""",
    ),
    (
        "code",
        """paper.theorem(
    "theorem-1",
    "An interior equilibrium is stable if the trace of its Jacobian is negative",
    "$trace < 0",
    proof.stable,
    where={"$trace": proof.jacobian(model).trace()},
    headline=True,
)""",
    ),
    ("markdown", "## A harvest claim\n\n$harvest_words"),
    ("code", "$harvest_code"),
    ("markdown", "## The ledger"),
    ("code", "paper.ledger()"),
]

_OPEN_ACCESS = {
    "harvest_words": "Under open access, effort grows until fishing earns no rent.",
    "harvest_code": """\
with paper.claim("section-1", "The steady state of open access is stable at constant effort") as claim:
    feasible = tr.bionomic_equilibria(model).feasible
    if not feasible:
        raise tr.NoSubject("no feasible steady state of open access was found")
    point = feasible[0]  # the one with most species
    claim.check(point.stable, stocks=point.state, efforts=list(point.effort.values()))""",
}
_NO_HARVEST_TABLE = (
    "The model file has no `[harvest]` table. With one, `tr.bionomic_equilibria` and `tr.optimal_harvest` "
    "answer questions of profit. This example compares two runs, "
)
_TWO_RUNS = Template("""with paper.claim("section-1", $says) as claim:
    changed = $changed
    before, after = (tr.simulate(each, t_end)["$stock"].mean() for each in (model, changed))
    claim.check(after < before, mean_before=before, mean_after=after)""")


def write_companion(source: str, out: Path | None) -> Path:
    """Write the folder, by default named after the model file, and return the notebook's path."""
    model, text, path = read_file(source)
    name = slug(path.stem)
    folder = (out or Path(name)).expanduser()
    # A report's notebook holds its model as text.
    copy = folder / (f"{name}.toml" if path.suffix == ".ipynb" else path.name)
    contents = text.encode() if path.suffix == ".ipynb" else path.read_bytes()
    notebook = folder / f"{name}.ipynb"
    files = {notebook: (nbformat.writes(companion(model, copy.name)) + "\n").encode()}
    try:
        if not (copy.is_file() and copy.read_bytes() == contents):
            files[copy] = contents
        if taken := [file for file in files if os.path.lexists(file)]:
            raise InputError(f"{taken[0]} exists already, and is left as it is; choose another --out")
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder} is not a folder; choose another --out")
        folder.mkdir(parents=True, exist_ok=True)
        for file, data in files.items():
            with file.open("xb") as stream:
                stream.write(data)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None
    return notebook


def companion(model: Model, file: str) -> nbformat.NotebookNode:
    """The notebook for `model`, which it will read from `file`."""
    clashes = [x for x in model.variables if start_name(x) in {*model.parameters, *model.definitions}]
    if clashes and model.initial is None:
        raise InputError(
            f"{start_name(clashes[0])} is taken, so it cannot name the start of {clashes[0]}; "
            "give the start in an [initial] table"
        )
    trace = "trace"
    while trace in model.symbols or trace in model.definitions:
        trace += "J"
    fields = {
        "title": escape(model.name),
        "citation": escape(model.citation) or "A companion to a paper on this model.",
        "parameters": _parameters(model),
        # With no suffix, the name might be taken for the id of a model that comes with trophic.
        "file": _quoted(file if "." in file else f"./{file}"),
        "trace": trace,
        **_formula(model),
        **(_OPEN_ACCESS if model.harvest else _two_runs(model)),
    }
    cells = []
    for index, (kind, text) in enumerate(_CELLS):
        make = nbformat.v4.new_markdown_cell if kind == "markdown" else nbformat.v4.new_code_cell
        tags = {"tags": [kind]} if kind in ("parameters", "setup") else {}
        cells.append(make(Template(text).substitute(fields), id=f"cell-{index}", metadata=tags))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _literal(value: Fraction) -> str:
    if value.denominator == 1 and abs(value) < 10**15:
        return str(value)
    if read_number(float(value)) == value or len(str(value)) > 30:
        return repr(float(value))
    return f"{value.numerator} / {value.denominator}"


def _parameters(model: Model) -> str:
    def lines(heading: str, values: dict[str, Fraction]) -> list[str]:
        return [f"# {heading}"] * bool(values) + [
            f"{name}{'_' * (name in RESERVED)} = {_literal(value)}" for name, value in values.items()
        ]

    start = model.initial or [1] * len(model.variables)
    starts = {start_name(x): read_number(value) for x, value in zip(model.variables, start, strict=True)}
    others: dict[str, Mapping[str, Fraction | int]] = {
        "The start" if model.initial else "The start (the model file has none, so these are guesses)": starts,
        "The time span, and the size and seed of the search for counterexamples": _SETTINGS,
    }
    text = lines("The model", dict(model.exact_values))
    taken = {*model.parameters, *model.definitions}
    for heading, values in others.items():
        text += lines(heading, {n: Fraction(v) for n, v in values.items() if n not in taken})
    return "\n".join(text)


def _formula(model: Model) -> dict[str, str]:
    """The first short entry of the Jacobian that reads back as itself, or else the first equation."""
    for row, rate in enumerate(model.system.rhs):
        for column, variable in enumerate(model.system.variables):
            entry = rate.diff(variable)
            text = str(entry).replace("**", "^")
            with suppress(InputError):
                if entry.free_symbols and len(text) < 200 and sympy.expand(model.formula(text) - entry) == 0:
                    return {
                        "formula_says": f"The Jacobian's entry ({row + 1}, {column + 1}) is as printed",
                        "printed": _quoted(text),
                        "derived": f"proof.jacobian(model)[{row}, {column}]",
                    }
    first = model.variables[0]
    return {
        "formula_says": "The first rate is as printed",
        "printed": _quoted(model.written[first]),
        "derived": f'proof.along_flow(model, "{first}")',
    }


def _two_runs(model: Model) -> dict[str, str]:
    """A claim about more of the parameter that is most like an effort, or about a smaller start."""
    state = model.initial or [1] * len(model.variables)
    choices = []
    for parameter in model.system.active_parameters:
        name = parameter.name
        words = " ".join([name, model.labels.get(name, ""), model.meanings.get(name, "")])
        slopes = [model.evaluate(rate.diff(parameter), state) for rate in model.system.rhs]
        lowered = [x for x, slope in zip(model.variables, slopes, strict=True) if slope < 0]
        only_lowers = bool(lowered) and not any(slope > 0 for slope in slopes)
        named = bool(_EFFORT.search(words)), bool(re.fullmatch(r"[EHh]_?\w?", name))
        choices.append(((only_lowers, *named), name, (lowered or model.variables)[0]))
    if choices:
        _, name, stock = max(choices, key=lambda choice: choice[0])
        step = f"{abs(model.parameters[name]) / 10 or 0.1:.1g}"
        says = f"Raising ${tex(name)}$ by {step} lowers the mean of ${tex(stock)}$"
        changed = f'model.with_values({{"{name}": model.parameters["{name}"] + {step}}})'
        words = f"with ${tex(name)}$ standing for the harvest."
    else:
        stock = model.variables[0]
        says = f"Taking half of ${tex(stock)}$ at the start lowers its mean"
        changed = f'model.with_start({{"{stock}": model.state()[0] / 2}})'
        words = "with and without a catch at the start."
    return {
        "harvest_words": _NO_HARVEST_TABLE + words,
        "harvest_code": _TWO_RUNS.substitute(says=_quoted(says), changed=changed, stock=stock),
    }
