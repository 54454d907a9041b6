"""Exact algebra on FLINT: rational functions, balls, and all real solutions of rational equations."""

from trophic.numerics.algebra.budget import Budget, TooHard
from trophic.numerics.algebra.rational import NotRational
from trophic.numerics.algebra.roots import Root
from trophic.numerics.algebra.solve import Solutions, solve_exactly

__all__ = ["Budget", "NotRational", "Root", "Solutions", "TooHard", "solve_exactly"]
