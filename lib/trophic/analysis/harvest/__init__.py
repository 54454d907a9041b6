"""Harvest economics from a model's `[harvest]` table: steady states, optimal paths and yield curves."""

from trophic.public import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
