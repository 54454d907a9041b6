"""Integration: heyoka where it is installed, and SciPy elsewhere and for stiff systems."""

from trophic.model.integrators.choice import default_integrator
from trophic.model.integrators.coordinates import Coordinates, in_logarithms
from trophic.model.integrators.orbit import flow

__all__ = ["Coordinates", "default_integrator", "flow", "in_logarithms"]
