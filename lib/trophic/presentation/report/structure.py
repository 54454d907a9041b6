"""The sections on the equations themselves: the model, its Jacobian and the signs of its states."""

from trophic.analysis.proof.proving.bounds import nonnegativity
from trophic.model.spelling import start_name
from trophic.model.wording import listing, number, tex
from trophic.presentation import show
from trophic.presentation.report.section import Section, fields, latex
from trophic.presentation.report.study import Study

# A matrix with a longer row of TeX is wider than the page. Longer lists and tables are folded away.
WIDEST_ROW = 190
LONGEST_LIST = 16
LONGEST_TABLE = 30


def describe_model(study: Study, section: Section) -> None:
    model = study.model
    section.results = {
        **fields(model, "name citation variables populations labels"),
        "equations": {
            x: model.written.get(x, str(rate))
            for x, rate in zip(model.variables, model.system.rhs, strict=True)
        },
        "definitions": {name: model.written.get(name, str(part)) for name, part in model.definitions.items()},
    }
    with section.attempt("The typeset system"):
        section.say(show.equations(model))
    if model.citation:
        section.say(f"Source: {show.escape(model.citation)}")
    rows = [
        [
            f"${tex(x)}$",
            f"`{x if start_name(x) in model.parameters else start_name(x)}`",
            number(value, 10) + " (assumed)" * (x in study.assumed),
            show.escape(model.labels.get(x, "")),
        ]
        for x, value in zip(model.variables, model.state(), strict=True)
    ]
    columns = 4 if any(row[3] for row in rows) else 3
    headers = ["Variable", "Name of its start", "Start", "Meaning"]
    section.say(show.table([row[:columns] for row in rows], headers[:columns]))
    values = show.parameters(model, model.parameters).data if model.parameters else "There are no parameters."
    count = len(model.parameters)
    section.say(_folded(f"The {count} parameters", values) if count > LONGEST_TABLE else values)
    with section.attempt("The Jacobian"):
        _jacobian(study, section)


def _folded(title: str, markdown: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{markdown}\n\n</details>"


def _jacobian(study: Study, section: Section) -> None:
    matrix = study.model.system.jacobian
    section.results["jacobian"] = [[str(entry) for entry in row] for row in matrix.tolist()]
    rows = [[latex(entry) for entry in row] for row in matrix.tolist()]
    if sum(max(map(len, column)) for column in zip(*rows, strict=True)) <= WIDEST_ROW:
        body = " \\\\[8pt]\n".join(" & ".join(rf"\displaystyle {entry}" for entry in row) for row in rows)
        section.say("The Jacobian is", f"$$J = \\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}$$")
        return
    entries = {
        f"J_{{{i}{j}}}": entry
        for i, row in enumerate(rows, 1)
        for j, entry in enumerate(row, 1)
        if entry != "0"
    }
    title, lines = "The entries of the Jacobian that are not zero", show.math(entries).data
    if len(entries) > LONGEST_LIST:
        section.say(_folded(title, lines))
    else:
        section.say(f"{title} are", lines)


def describe_signs(study: Study, section: Section) -> None:
    if not study.model.populations:
        section.say("The model has `populations = false`, so its states may take either sign.")
        return
    with section.attempt("Whether populations stay nonnegative"):
        proof = nonnegativity(study.model)
        section.results = {**vars(proof.finding), **fields(proof, "faces witness")}
        leaking, unknown = (
            [x for x, k in proof.faces.items() if k == kind] for kind in ("outflowing", "unknown")
        )
        if leaking:
            section.find(f"The equations can drive {listing(leaking)} below zero.")
        elif unknown:
            section.doubt(
                f"Whether {listing(unknown)} can turn negative: the rate at zero has no known sign."
            )
        else:
            section.find("No population can turn negative.")
        section.say(proof.finding.detail)
