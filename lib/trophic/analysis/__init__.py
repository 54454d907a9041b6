"""Layer 2: functions that take a model and return frozen results. Nothing here plots or prints."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
