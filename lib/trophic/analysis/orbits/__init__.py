"""Where orbits end up: cycles and their branches, Lyapunov exponents, attractors and their basins."""

from trophic.analysis.orbits.attractors import Attractor, attractor, limit_cycle, lyapunov_spectrum
from trophic.analysis.orbits.basins_of_attraction import Basins, basins
from trophic.analysis.orbits.branches import CycleBranch, cycle_branch
from trophic.analysis.orbits.crossings import CyclePoint
from trophic.analysis.orbits.cycles import Cycle
from trophic.analysis.orbits.exponents import Spectrum

__all__ = [
    "Attractor",
    "Basins",
    "Cycle",
    "CycleBranch",
    "CyclePoint",
    "Spectrum",
    "attractor",
    "basins",
    "cycle_branch",
    "limit_cycle",
    "lyapunov_spectrum",
]
