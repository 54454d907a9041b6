"""Figures of results. Each function returns a matplotlib figure that carries its alt text."""

from trophic.public import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
