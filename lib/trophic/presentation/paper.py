"""A notebook's record of one paper: its figures, its claims and their verdicts."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import Markdown, display
from sympy.logic.boolalg import BooleanAtom

from trophic.analysis.findings import Evidence, Finding, judge
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.files import load
from trophic.model.integrators import default_integrator
from trophic.model.spelling import read_value, start_name
from trophic.model.wording import listing, number
from trophic.presentation import catalogue, show
from trophic.presentation.claims import MARKS, OUTPUT_VARIABLE, Claim, FigureEntry, Ledger
from trophic.presentation.plot.style import Figure, styled


def sentence(words: object) -> str:
    """`words` with a capital and a full stop. A leading symbol such as `x` or `d1` keeps its case."""
    text = str(words).strip()
    text = re.sub(r"^(?:[a-z]{2,}|a)(?=[ ,:])(?! =)", lambda word: word[0].capitalize(), text)
    return text if not text or text[-1] in ".?!" else f"{text}."


class Check:
    """What `Paper.claim` yields. Call one of its methods once."""

    def __init__(self) -> None:
        self.finding: Finding | None = None

    def record(self, result: Any) -> None:
        """Take the verdict of a `Finding`, or of a result that has a `.finding`."""
        finding = getattr(result, "finding", result)
        if not isinstance(finding, Finding):
            raise InputError(f"a claim records a finding, not {type(result).__name__}")
        if self.finding is not None:
            raise InputError("this claim already has a verdict; give each part its own id")
        self.finding = finding

    def check(
        self,
        holds: Any,
        detail: str = "",
        /,
        *,
        evidence: Evidence = "numerical",
        corrected: Any = False,
        impossible: Any = False,
        **measured: Any,
    ) -> None:
        """Judge by a computed truth value, and show the `measured` numbers behind it.

        A false statement is a misprint if `corrected` (its local correction passed too), and any statement
        is vacuous if `impossible` (nothing can meet its hypotheses).
        """
        for truth in (holds, corrected, impossible):
            if not isinstance(truth, bool | np.bool_ | BooleanAtom):
                raise InputError(f"a check needs true or false, not {type(truth).__name__}")
        numbers = "; ".join(f"{name.replace('_', ' ')}: {number(value)}" for name, value in measured.items())
        words = f"{sentence(detail)} {sentence(numbers)}".strip()
        self.record(
            judge(bool(holds), evidence, words, corrected=bool(corrected), impossible=bool(impossible))
        )


class Paper:
    """The ledger of the paper `paper_id`, at the parameters that `namespace` (a notebook's globals) holds.

    `model` has those values and that start. Files are written only if TROPHIC_OUTPUT names a folder.
    """

    def __init__(self, paper_id: str, namespace: Mapping[str, Any] | None = None) -> None:
        printed = load(paper_id)
        starts = dict(zip(map(start_name, printed.variables), printed.state().tolist(), strict=True))
        notebook = catalogue.papers().get(paper_id)
        defaults = {**printed.parameters, **starts, **(catalogue.defaults(notebook) if notebook else {})}
        given = {name: (namespace or {}).get(name, default) for name, default in defaults.items()}

        self.id = paper_id
        self.model = printed.with_values({name: given[name] for name in printed.parameters})
        self.model = self.model.with_start([given[name] for name in starts])
        self.parameters = {name: _plain_number(name, value) for name, value in given.items()}
        self.changed = {
            name: default for name, default in defaults.items() if self.parameters[name] != default
        }
        self.claims: dict[str, Claim] = {}
        self.figures: dict[str, FigureEntry] = {}
        self._folder = Path(folder) if (folder := os.environ.get(OUTPUT_VARIABLE)) else None
        self._grouped: list[Claim] | None = None

    def _repr_markdown_(self) -> str:
        if not self.changed:
            return "This run uses the paper's values."
        changes = listing(
            f"`{name}` = {number(self.parameters[name], 10)} (in place of {number(default, 10)})"
            for name, default in self.changed.items()
        )
        return f"**This run uses {changes}.** The verdicts follow; the prose describes the paper's values."

    def __repr__(self) -> str:
        return f"<Paper {self.id!r}>"

    def figure(self, number: str | int, figure: Figure, caption: str) -> None:
        """Show the paper's figure `number`."""
        self._show(f"figure-{number}", str(number), f"**Figure {number}.** ", figure, caption)

    def illustration(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure that the paper does not have. `name` becomes part of its file name."""
        self._show(f"extra-{name}", None, "**Added figure.** ", figure, caption)

    def _show(self, stem: str, number: str | None, title: str, figure: Figure, caption: str) -> None:
        if not re.fullmatch(r"[\w.-]+", stem):
            raise InputError(f"{stem!r} cannot name a figure; use letters, digits, points and hyphens")
        png, caption = figure.png(), sentence(caption)
        display(Markdown(f'<a id="{stem}"></a>{title}{caption}'))
        figure.display(png)
        file = f"figures/{stem}.png"
        self.figures[stem] = FigureEntry(
            number=number, file=file, caption=caption, alt=figure.alt, anchor=stem
        )
        if self._folder:
            save_figure(figure, png, self._folder / file)

    @contextmanager
    def claim(self, claim_id: str, statement: str, *, headline: bool = False) -> Iterator[Check]:
        """Check one statement. If its subject does not exist or a solver fails, it is `undecided`.

        A `headline` claim is one of the paper's main findings.
        """
        check = Check()
        try:
            yield check
        except (NoSubject, SolverError) as obstacle:
            reason = "No subject" if isinstance(obstacle, NoSubject) else "The solver could not tell"
            check.finding = Finding("undecided", "numerical", f"{reason}. {sentence(obstacle)}")
        if check.finding is None:
            raise InputError(f"the claim {claim_id} was never checked")
        claim = self.claims[claim_id] = Claim(
            id=claim_id,
            statement=sentence(statement),
            anchor="claim-" + re.sub(r"[^\w.-]", "--", claim_id),
            headline=headline,
            **vars(check.finding),
        )
        if self._grouped is None:
            display(Markdown(f"> {_heading(claim)} · {claim.statement}\n>\n> {_evidence(claim)}"))
        else:
            self._grouped.append(claim)

    @contextmanager
    def group(self) -> Iterator[None]:
        """Show the claims checked in this block as one table."""
        claims: list[Claim] = []
        self._grouped = claims
        try:
            yield
        finally:
            self._grouped = None
        rows = [[f"{_anchor(c)}{_badge(c)}<br>`{c.id}`", c.statement, _evidence(c)] for c in claims]
        display(show.table(rows, ["Verdict", "Statement", "What we find"]))

    @contextmanager
    def if_present(self) -> Iterator[None]:
        """A block that is no claim, and that ends with a sentence if its subject does not exist."""
        try:
            yield
        except (NoSubject, SolverError) as obstacle:
            display(Markdown(f"*Nothing to show here.* {sentence(obstacle)}"))

    def ledger(self) -> Markdown:
        """The closing table of all claims. This also writes `claims.json`."""
        ledger = Ledger(
            paper=self.id,
            title=self.model.name,
            citation=self.model.citation,
            integrator=default_integrator(),
            parameters=self.parameters,
            changed=self.changed,
            claims=list(self.claims.values()),
            figures=list(self.figures.values()),
        )
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)
            ledger.write(self._folder / "claims.json")
        counts = " · ".join(f"{MARKS[verdict]} {count} {verdict}" for verdict, count in ledger.counts.items())
        rows = [[f"[{c.id}](#{c.anchor})", _badge(c), c.evidence, c.statement] for c in ledger.claims]
        table = show.table(rows, ["Claim", "Verdict", "Evidence", "Statement"])
        return Markdown(f"**{len(rows)} claims:** {counts}\n\n{table.data}")


@styled
def save_figure(figure: Figure, png: bytes, path: Path) -> None:
    """Write a figure's picture `png` to `path`, and a PDF beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png)
    # Drawing the picture has settled the layout; doing it again would double the time.
    figure.set_layout_engine(None)
    figure.savefig(path.with_suffix(".pdf"), dpi=200, metadata={"CreationDate": None})


def _plain_number(name: str, value: Any) -> int | float:
    exact = read_value(name, value)
    return int(exact) if isinstance(value, int) else float(exact)


def _anchor(claim: Claim) -> str:
    return f'<a id="{claim.anchor}"></a>'


def _badge(claim: Claim) -> str:
    return f"**{MARKS[claim.verdict]}\u00a0{claim.verdict}**"


def _heading(claim: Claim) -> str:
    return f"{_anchor(claim)}{_badge(claim)} · `{claim.id}`"


def _evidence(claim: Claim) -> str:
    detail = " ".join(claim.detail.split())
    return detail if claim.verdict == "undecided" else f"{detail} *Evidence: {claim.evidence}.*".strip()
