"""The names that `trophic.proof` takes from `trophic.analysis.persistence`."""

from trophic.analysis.persistence.lyapunov import GlobalStability, global_stability

__all__ = ["GlobalStability", "global_stability"]
