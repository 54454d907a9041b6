"""Simulate, analyse and check predator-prey models that are written once, as text."""

from trophic import moved as _moved
from trophic import public as _public

_moved.install()
__getattr__, __dir__, __all__ = _public.attach(__name__, __file__)
