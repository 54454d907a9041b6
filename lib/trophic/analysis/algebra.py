"""The earlier home of `trophic.numerics.algebra`, kept for programs that import it."""

from trophic.numerics.algebra import NotRational, Root, Solutions, TooHard, solve_exactly
from trophic.numerics.newton import search_roots

__all__ = ["NotRational", "Root", "Solutions", "TooHard", "search_roots", "solve_exactly"]
