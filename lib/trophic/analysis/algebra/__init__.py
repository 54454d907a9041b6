"""All real solutions of a system of equations: exactly where it is rational, by search elsewhere."""

from trophic.analysis.algebra.polynomials import NotRational, TooHard
from trophic.analysis.algebra.roots import Root
from trophic.analysis.algebra.search import search_roots
from trophic.analysis.algebra.solve import Solutions, solve_exactly

__all__ = ["NotRational", "Root", "Solutions", "TooHard", "search_roots", "solve_exactly"]
