"""Sliders that redraw a model in JupyterLab, and stand as a still picture everywhere else."""

from trophic.public import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
