"""Simulate, analyse and check predator-prey models that are written once, as text."""

import lazy_loader

# Names resolve on first use, from __init__.pyi, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
