"""A notebook's record of one paper: its figures, its claims and their verdicts."""

import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from IPython.display import Markdown, display
from numpy.typing import ArrayLike

from trophic import shipped
from trophic.analysis import proof
from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.findings import Finding
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.decoding import decode
from trophic.model.files import read_file
from trophic.model.integrators import default_integrator
from trophic.model.model import Model
from trophic.model.spelling import DECIMAL, plain
from trophic.model.toml_tables import read_tables
from trophic.model.wording import escape, listing, number, sentence
from trophic.presentation import catalogue, tables
from trophic.presentation.check import Check, HasFinding
from trophic.presentation.claims import OUTPUT_VARIABLE, Claim, FigureEntry, Ledger, is_repair
from trophic.presentation.outline import Outline, running_notebook
from trophic.presentation.plot.style import Figure, styled
from trophic.presentation.site.webs import save_web
from trophic.presentation.staleness import MARK, Freshness, model_values
from trophic.presentation.values import run_values
from trophic.public import guarded_methods

if TYPE_CHECKING:
    from trophic.analysis.proof.conditions import ConditionsLike
    from trophic.analysis.proof.formulas.comparison import FormulasLike

SEARCH_SETTINGS = {"draws", "seed"}

Shows = str | Mapping[str, object]
Result = Finding | HasFinding


@guarded_methods
class Paper:
    """A notebook's ledger of one paper: it shows each figure and verdict, and keeps them.

    Files are written only if the variable TROPHIC_OUTPUT names a folder, as under `trophic reproduce`.

    Parameters
    ----------
    paper_id : str, path or Model
        The paper's model, with the paper's values: a shipped id, a model file or a `Model`.
    namespace : mapping, optional
        This run's values, usually `globals()`: parameters by name, starts as `x0` (`N1_0` after a
        digit), `t_end`, `draws` and `seed`. Write `lambda_` for a name that Python reserves.

    Attributes
    ----------
    model, published : Model
        The model with this run's values and start, and with the paper's.
    parameters, changed : dict
        This run's numbers by name, and the default of each that differs.
    claims, figures : dict
        What has been checked and drawn, by id.
    results : dict
        What each one-call check, such as `theorem`, returned.
    notebook : Path or None
        The notebook's file, if it is known.

    Examples
    --------
    >>> paper = tr.Paper("harvested-predator", {"K": 6})
    >>> paper.model.parameters["K"], paper.changed
    (6.0, {'K': 4.0})
    """

    def __init__(
        self, paper_id: str | os.PathLike[str] | Model, namespace: Mapping[str, Any] | None = None
    ) -> None:
        printed, _, file = (paper_id, "", None) if isinstance(paper_id, Model) else read_file(paper_id)
        self.id = file.stem if file else catalogue.slug(printed.name)
        self._file = None if paper_id in shipped.model_files() else file
        ours = None if self._file or not file else catalogue.papers().get(self.id)
        running = running_notebook(search=not ours)
        # A reader's copy of our notebook may have been saved with other values.
        self.notebook = ours if ours and (not running or running.name == ours.name) else running
        cell = {n: v for each in (self.notebook, ours) if each for n, v in catalogue.numbers(each).items()}

        values = run_values(printed, cell, namespace or {})
        self.model, self.published = values.model, values.published
        self.parameters, self.changed = values.parameters, values.changed
        stores = filter(None, (self.notebook, ours)) if self.changed else ()
        self._baseline = next(filter(None, map(tables.stored_verdicts, stores)), {})
        self._outline = Outline(self.notebook)
        self.claims: dict[str, Claim] = {}
        self.results: dict[str, Any] = {}
        self.figures: dict[str, FigureEntry] = {}
        self._folder = Path(folder) if (folder := os.environ.get(OUTPUT_VARIABLE)) else None
        self._grouped: list[Claim] | None = None
        self._freshness = Freshness(self, namespace)
        # The values that the running check takes from this object, or None if it is for the paper's.
        self._taken: Mapping[str, float] | None = {}

    def _repr_markdown_(self) -> str:
        return "\n\n".join([self._values_in_words(), *map(escape, self.model.notices)])

    def _values_in_words(self) -> str:
        if not self.changed:
            return "This run uses the paper's values."
        changes = listing(
            f"`{name}` = {number(self.parameters[name], 10)} (in place of {number(default, 10)})"
            for name, default in self.changed.items()
        )
        return f"**This run uses {changes}.** The verdicts follow; the prose describes the paper's values."

    def __repr__(self) -> str:
        return f"<Paper {self.id!r}>"

    @staticmethod
    def transcription(source: str | os.PathLike[str]) -> dict[str, Any]:
        """Read a TOML file of printed formulas that are too long for a cell.

        Parameters
        ----------
        source : str or path
            The file, or the name of one that comes with trophic.

        Returns
        -------
        dict
            The file's tables.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("printed.toml").write_text('h1 = "r*x/K"', encoding="utf-8")
        >>> tr.Paper.transcription("printed.toml")
        {'h1': 'r*x/K'}
        """
        known = {path.stem: path for path in (shipped.DATA / "formulas").glob("*.toml")}
        try:
            return read_tables(decode(known.get(str(source), Path(source)).read_bytes()))
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def figure(self, number: str | int, figure: Figure, caption: str, *, shows: Shows = "") -> None:
        """Show one of the paper's figures, redrawn.

        Parameters
        ----------
        number : str or int
            The paper's number for it, as in "2.4".
        figure : Figure
            A figure of `tr.plot`.
        caption : str
            What is drawn.
        shows : str or mapping, optional
            What is to be seen in it: a sentence that is kept only at the paper's values, or
            sentences with a computed truth value each, of which the true ones are kept.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.figure(1, tr.plot.time_series(tr.simulate(paper.model, 50)), "an orbit")
        >>> paper.figures["figure-1"].caption
        'An orbit.'
        """
        self._show(f"figure-{number}", str(number), f"**Figure {number}.** ", figure, caption, shows)

    def illustration(self, name: str, figure: Figure, caption: str, *, shows: Shows = "") -> None:
        """Show a figure that the paper does not have.

        Parameters
        ----------
        name : str
            Part of its file's name: letters, digits, points and hyphens.
        figure : Figure
            A figure of `tr.plot`.
        caption : str
            What is drawn.
        shows : str or mapping, optional
            What is to be seen in it: a sentence that is kept only at the paper's values, or
            sentences with a computed truth value each, of which the true ones are kept.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.illustration("web", tr.plot.food_webs({"Fishery": paper.model}), "who eats whom")
        >>> list(paper.figures)
        ['extra-web']
        """
        self._show(f"extra-{name}", None, "**Added figure.** ", figure, caption, shows)

    def _caption(self, caption: str, shows: Shows) -> str:
        stale = self._freshness.note({})
        unchanged = set(self.changed) <= SEARCH_SETTINGS and not stale
        seen = {shows: unchanged} if isinstance(shows, str) else shows
        sentences = [caption, *(words for words, true in seen.items() if true)]
        return " ".join(map(sentence, sentences)).strip() + f" **{MARK}.** {stale}" * bool(stale)

    @staticmethod
    def marks(drawn: Model, axes: str, settings: Mapping[str, Model]) -> dict[str, float | list[float]]:
        """Place settings on a diagram, for a plot's `mark=` or `marks=`.

        Parameters
        ----------
        drawn : Model
            The model of the diagram.
        axes : str
            Its one or two parameters, such as "K m".
        settings : mapping
            Models by label. One that differs from `drawn` in another parameter is not in the
            diagram, and is left out.

        Returns
        -------
        dict
            The value, or the pair of values, by label.

        Examples
        --------
        >>> model = tr.load("harvested-predator")
        >>> tr.Paper.marks(model, "K", {"rich": model.with_values(K=6), "slow": model.with_values(r=0.5)})
        {'rich': 6.0}
        """
        names = [drawn.parameter(name).name for name in axes.replace(",", " ").split()]
        others = [p.name for p in drawn.system.active_parameters if p.name not in names]
        return {
            label: [each.parameters[name] for name in names] if len(names) > 1 else each.parameters[names[0]]
            for label, each in settings.items()
            if all(each.exact_values[name] == drawn.exact_values[name] for name in others)
        }

    @staticmethod
    def coexistence(setting: Model) -> Equilibrium:
        """Find the interior equilibrium or, of several, the only stable one.

        Parameters
        ----------
        setting : Model
            The model, with its values.

        Returns
        -------
        Equilibrium
            If there is no such one, `NoSubject` is raised, which makes a claim `undecided`.

        Examples
        --------
        >>> tr.Paper.coexistence(tr.load("harvested-predator")).state.round(4).tolist()
        [1.0, 1.5]
        """
        found = equilibria(setting)
        stable = [point for point in found.interiors if point.stable]
        return stable[0] if len(stable) == 1 else found.interior

    def _show(
        self, stem: str, number: str | None, title: str, figure: Figure, caption: str, shows: Shows
    ) -> None:
        if not re.fullmatch(r"[\w.-]+", stem):
            raise InputError(f"{stem!r} cannot name a figure; use letters, digits, points and hyphens")
        png, caption = figure.png(), self._caption(caption, shows)
        display(Markdown(f'<a id="{stem}"></a>{title}{caption}'))
        figure.display(png)
        file = f"figures/{stem}.png"
        self.figures[stem] = FigureEntry(
            number=number, file=file, caption=caption, alt=figure.alt, anchor=stem
        )
        if self._folder:
            save_figure(figure, png, self._folder / file)

    @contextmanager
    def claim(
        self, claim_id: str, statement: str, *, headline: bool = False, ours: bool = False
    ) -> Iterator[Check]:
        """Check one statement, in a `with` block.

        If its subject does not exist (`NoSubject`) or a solver fails (`SolverError`), it is `undecided`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        headline : bool, default False
            Whether it is one of the paper's main findings, which the site's index shows.
        ours : bool, default False
            Whether the statement is an addition of ours, and so counted apart. A "/repaired" id always is.

        Yields
        ------
        Check
            Call its `check` or its `record` once.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> with paper.claim("figure-2", "Coexistence is stable") as claim:
        ...     point = paper.coexistence(paper.model)
        ...     claim.check(point.stable, growth_rate=point.growth_rate)
        >>> paper.claims["figure-2"].verdict
        'refuted'
        """
        check = Check()
        try:
            yield check
        except (NoSubject, SolverError) as obstacle:
            self._freshness.cut_short()
            missing = isinstance(obstacle, NoSubject)
            reason = "Nothing to judge at these values" if missing else "The solver could not tell"
            cause = re.sub(r"^(?:[A-Z][a-z]+|A)(?= )", lambda word: word[0].lower(), sentence(obstacle))
            check.finding = Finding("undecided", "numerical", f"{reason}: {cause}")
        if check.finding is None:
            raise InputError(f"the claim {claim_id} was never checked")
        stale = self._freshness.note(self._taken)
        claim = self.claims[claim_id] = Claim(
            id=claim_id,
            statement=sentence(statement),
            anchor="claim-" + re.sub(r"[^\w.-]", "--", claim_id),
            headline=headline,
            ours=ours or is_repair(claim_id),
            baseline=None if stale else self._baseline.get(claim_id),
            stale=stale,
            section=self._outline.section_of(claim_id),
            **vars(check.finding),
        )
        if self._grouped is None:
            display(Markdown(tables.paragraph(claim)))
        else:
            self._grouped.append(claim)

    def record(
        self,
        claim_id: str,
        statement: str,
        result: Result | Callable[[], Result],
        *,
        headline: bool = False,
        ours: bool = False,
    ) -> None:
        """Enter the verdict of a result of `tr.proof`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        result : result or callable
            The result, or a function that makes one and may find no subject.
        headline : bool, default False
            Whether it is one of the paper's main findings, which the site's index shows.
        ours : bool, default False
            Whether the statement is an addition of ours, and so counted apart. A "/repaired" id always is.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.record("lemma-1", "No population turns negative", tr.proof.nonnegativity(paper.model))
        >>> paper.claims["lemma-1"].verdict
        'holds'
        """
        self.results.pop(claim_id, None)
        with self.claim(claim_id, statement, headline=headline, ours=ours) as claim:
            self.results[claim_id] = result() if callable(result) else result
            claim.record(self.results[claim_id])

    def formula(
        self,
        claim_id: str,
        statement: str,
        printed: "FormulasLike",
        derived: "FormulasLike",
        **options: object,
    ) -> None:
        """Judge a printed formula against the derived one, by `tr.proof.compare`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        printed : str, list or dict
            The formula as the paper has it.
        derived : expression, matrix, list or dict
            The true one, as from `tr.proof.jacobian`.
        **options
            Those of `tr.proof.compare`; `headline` and `ours`, as for `claim`; and `model`, to check
            another model than this run's.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.formula("eq-3", "The entry is as printed", "-a*x", tr.proof.jacobian(paper.model)[0, 1])
        >>> paper.claims["eq-3"].verdict
        'refuted'
        """
        self._judge(claim_id, statement, proof.compare, printed, derived, **options)

    def theorem(
        self,
        claim_id: str,
        statement: str,
        hypothesis: "ConditionsLike",
        conclusion: "ConditionsLike",
        **options: object,
    ) -> None:
        """Judge a theorem by `tr.proof.theorem`, which looks for a proof and for a counterexample.

        The search takes the notebook's `draws` and `seed`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        hypothesis, conclusion : condition or list of conditions
            Inequalities as text, or conclusions such as `tr.proof.stable`.
        **options
            Those of `tr.proof.theorem`; `headline` and `ours`, as for `claim`; and `model`, to check
            another model than this run's.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.theorem("theorem-1", "The origin is unstable", [], tr.proof.unstable, at="origin")
        >>> paper.claims["theorem-1"].verdict
        'holds'
        """
        settings = {name: self.parameters[name] for name in SEARCH_SETTINGS if name in self.parameters}
        self._judge(
            claim_id,
            statement,
            proof.theorem,
            hypothesis,
            conclusion,
            **{"prove": True, **settings, **options},
        )

    def prove(self, claim_id: str, statement: str, conclusion: "ConditionsLike", **options: object) -> None:
        """Judge a statement about all parameter values, by `tr.proof.prove`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        conclusion : condition or list of conditions
            What is to be proved.
        **options
            Those of `tr.proof.prove`; `headline` and `ours`, as for `claim`; and `model`, to check
            another model than this run's.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.prove("lemma-2", "The prey stays below its capacity", "x < K", at="interior")
        >>> paper.claims["lemma-2"].verdict
        'holds'
        """
        self._judge(claim_id, statement, proof.prove, conclusion, **options)

    def possible(
        self, claim_id: str, statement: str, conditions: "ConditionsLike", **options: object
    ) -> None:
        """Judge whether any parameter values meet some conditions, by `tr.proof.possible`.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        conditions : condition or list of conditions
            What must hold together.
        **options
            Those of `tr.proof.possible`; `headline` and `ours`, as for `claim`; and `model`, to check
            another model than this run's.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.possible("section-3", "The prey can exceed its capacity", "x > K", at="interior")
        >>> paper.claims["section-3"].verdict
        'refuted'
        """
        self._judge(claim_id, statement, proof.possible, conditions, **options)

    def _judge(
        self, claim_id: str, statement: str, method: Callable[..., Any], *given: object, **options: Any
    ) -> None:
        flags = {name: options.pop(name) for name in ("headline", "ours") if name in options}
        taken = {} if "model" in options else model_values(self.model)
        taken |= {name: self.parameters[name] for name in SEARCH_SETTINGS & {*options} & {*self.parameters}}
        check = partial(method, options.pop("model", self.model), *given, **options)
        with self._taking(taken):
            self.record(claim_id, statement, check, **flags)

    @contextmanager
    def _taking(self, values: Mapping[str, float] | None) -> Iterator[None]:
        self._taken = values
        try:
            yield
        finally:
            self._taken = {}

    def quoted(
        self,
        claim_id: str,
        statement: str,
        printed: str,
        compute: Callable[[Model], Equilibrium | ArrayLike],
        *,
        tolerance: float | None = None,
        headline: bool = False,
    ) -> None:
        """Judge numbers that the paper quotes, at the paper's values whatever this run's are.

        Parameters
        ----------
        claim_id : str
            The paper's own number, as in "eq-2.6", "theorem-3" or "figure-4". Parts follow a slash.
        statement : str
            What the paper says, as Markdown.
        printed : str
            The numbers with the paper's digits, such as "0.55, 0, 0".
        compute : callable
            Gives the true numbers, or an equilibrium, from `published`.
        tolerance : float, optional
            By default, less than one unit of each number's last digit, which allows for rounding or cutting.
        headline : bool, default False
            Whether it is one of the paper's main findings, which the site's index shows.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.quoted("section-4", "Coexistence is at (1.0, 1.5)", "1.0, 1.5", paper.coexistence)
        >>> paper.claims["section-4"].verdict
        'holds'
        """
        numbers = [Decimal(each) for each in re.findall(rf"-?(?:{DECIMAL})", plain(printed))]
        with self._taking(None), self.claim(claim_id, statement, headline=headline) as claim:
            found = compute(self.published)
            true = np.ravel(cast(ArrayLike, getattr(found, "state", found))).astype(float)
            if len(true) != len(numbers):
                raise InputError(f"{claim_id} quotes {len(numbers)} numbers, and {len(true)} were computed")
            allowed = [_last_digit(each) if tolerance is None else tolerance for each in numbers]
            close = abs(true - np.array(numbers, dtype=float)) < np.array(allowed) * (1 - 1e-9)
            detail = f"At the paper's values we find {number(true if len(true) > 1 else true[0], 6)}"
            within = "one unit of the last printed digit" if tolerance is None else number(tolerance)
            claim.check(close.all(), f"{detail}. We allow a difference under {within}")

    @contextmanager
    def group(self) -> Iterator[None]:
        """Show the claims that are checked in a `with` block in one output.

        Yields
        ------
        None
            The block needs no `as`.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> with paper.group():
        ...     paper.formula("eq-1", "The first rate", "r - r*x/K", "r*(1 - x/K)")
        ...     paper.formula("eq-2", "The second rate", "d + E", "d + q*E")
        >>> [claim.verdict for claim in paper.claims.values()]
        ['holds', 'refuted']
        """
        claims: list[Claim] = []
        self._grouped = claims
        try:
            yield
        finally:
            self._grouped = None
        display(tables.group(claims))

    @contextmanager
    def if_present(self) -> Iterator[None]:
        """Run a `with` block that is no claim, and that ends with a sentence if its subject is missing.

        Yields
        ------
        None
            The block needs no `as`.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> with paper.if_present():
        ...     print(paper.coexistence(paper.model.with_values(E=5)))
        """
        try:
            yield
        except (NoSubject, SolverError) as obstacle:
            self._freshness.cut_short()
            display(Markdown(f"*Nothing to show here.* {sentence(obstacle)}"))

    def ledger(self) -> Markdown:
        """Make the closing tables of all claims, by section, and write `claims.json`.

        Returns
        -------
        Markdown
            The paper's claims with their counts, and then ours.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> paper.formula("eq-1", "The first rate", "r - r*x/K", "r*(1 - x/K)")
        >>> print(paper.ledger().data)
        **1 claim of the paper:** ✓ 1 holds ...
        """
        run_by_us = self.notebook and os.environ.get(catalogue.NOTEBOOK_VARIABLE)
        ledger = Ledger(
            paper=catalogue.paper_id(self.notebook) if self.notebook and run_by_us else self.id,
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
            save_web(self.published, self._folder)
            # With its model beside it, the executed notebook can be run again.
            if run_by_us and self._file and self._file.suffix in (".toml", ".ode"):
                shutil.copyfile(self._file, self._folder / self._file.name)
        stale = self._freshness.note(self.parameters)
        return Markdown(f"**{MARK}.** {stale}\n\n" * bool(stale) + tables.closing(ledger))


@styled
def save_figure(figure: Figure, png: bytes, path: Path) -> None:
    """Write a figure's picture `png` to `path`, and a PDF beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png)
    # Drawing the picture has settled the layout; doing it again would double the time.
    figure.set_layout_engine(None)
    figure.savefig(path.with_suffix(".pdf"), dpi=200, metadata={"CreationDate": None})


def _last_digit(printed: Decimal) -> float:
    """One unit of the last digit. A bare 0 is an absent species, and so is meant exactly."""
    exponent = int(printed.as_tuple().exponent)
    return 1e-9 if exponent == 0 and not printed else 10.0**exponent
