"""The verdict of one claim, while its block runs."""

from typing import Protocol, TypeAlias

import numpy as np
from sympy.logic.boolalg import Boolean, BooleanAtom

from trophic.analysis.findings import Evidence, Finding, judge
from trophic.errors import InputError
from trophic.model.wording import Printable, number, sentence

Truth: TypeAlias = bool | np.bool_ | Boolean


class HasFinding(Protocol):
    """A result of `tr.proof`."""

    @property
    def finding(self) -> Finding: ...


class Check:
    """What `Paper.claim` yields. Call one of its methods once.

    Attributes
    ----------
    finding : Finding or None
        The verdict, once it is given.
    """

    def __init__(self) -> None:
        self.finding: Finding | None = None

    def record(self, result: Finding | HasFinding) -> None:
        """Take the verdict of a result of `tr.proof`.

        Parameters
        ----------
        result : Finding or result
            A finding, or a result that has a `.finding`.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> with paper.claim("lemma-1", "No population turns negative") as claim:
        ...     claim.record(tr.proof.nonnegativity(paper.model))
        >>> paper.claims["lemma-1"].verdict
        'holds'
        """
        finding = getattr(result, "finding", result)
        if not isinstance(finding, Finding):
            raise InputError(f"a claim records a finding, not {type(result).__name__}")
        if self.finding is not None:
            raise InputError("this claim already has a verdict; give each part its own id")
        self.finding = finding

    def check(
        self,
        holds: Truth,
        detail: str = "",
        /,
        *,
        evidence: Evidence = "numerical",
        corrected: Truth = False,
        impossible: Truth = False,
        **measured: Printable,
    ) -> None:
        """Judge by a computed truth value.

        Parameters
        ----------
        holds : bool
            Whether the statement is true.
        detail : str, optional
            Begin with the sentence that says what is so; the rest folds away.
        evidence : {"numerical", "exact", "sampled"}, default "numerical"
            How `holds` was found.
        corrected : bool, default False
            Whether a small correction passed the check, which makes a false statement a misprint.
        impossible : bool, default False
            Whether nothing can meet the hypotheses, which makes the statement vacuous.
        **measured
            Numbers to show, by name.

        Examples
        --------
        >>> paper = tr.Paper("harvested-predator")
        >>> with paper.claim("section-2", "The prey starts above 1") as claim:
        ...     claim.check(paper.model.initial[0] > 1, start=paper.model.initial[0])
        >>> paper.claims["section-2"].detail
        'Start: 2.'
        """
        for truth in (holds, corrected, impossible):
            if not isinstance(truth, bool | np.bool_ | BooleanAtom):
                raise InputError(f"a check needs true or false, not {type(truth).__name__}")
        numbers = "; ".join(f"{name.replace('_', ' ')}: {number(value)}" for name, value in measured.items())
        words = f"{sentence(detail)} {sentence(numbers)}".strip()
        self.record(
            judge(bool(holds), evidence, words, corrected=bool(corrected), impossible=bool(impossible))
        )
