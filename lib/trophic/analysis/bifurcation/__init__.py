"""Branches of equilibria and their special points, in one parameter or two."""

from trophic.analysis.bifurcation.diagram import bifurcations
from trophic.analysis.bifurcation.results import Branch, Diagram, Point

__all__ = ["Branch", "Diagram", "Point", "bifurcations"]
