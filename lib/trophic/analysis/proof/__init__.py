"""Checks of printed formulas and theorems, and the exact tools that prove what can be proved."""

from trophic.public import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
