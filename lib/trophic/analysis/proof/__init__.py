"""Checks of printed formulas and theorems, and the exact tools that prove what can be proved."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
