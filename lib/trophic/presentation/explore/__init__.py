"""Sliders that redraw a model in JupyterLab, and stand as a still picture everywhere else."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
