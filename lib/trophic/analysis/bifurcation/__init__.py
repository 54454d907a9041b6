"""Branches of equilibria and their special points, in one parameter or two."""

from trophic.analysis.bifurcation.curves import Corner, Curve
from trophic.analysis.bifurcation.diagram import bifurcations
from trophic.analysis.bifurcation.maps import ParameterMap, bifurcation_curves
from trophic.analysis.bifurcation.results import Branch, Diagram, Point

__all__ = [
    "Branch",
    "Corner",
    "Curve",
    "Diagram",
    "ParameterMap",
    "Point",
    "bifurcation_curves",
    "bifurcations",
]
