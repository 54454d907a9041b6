"""Harvest economics from a model's `[harvest]` table: steady states, optimal paths and yield curves."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
