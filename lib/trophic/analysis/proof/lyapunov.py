"""The names that `trophic.proof` takes from `trophic.analysis.persistence`."""

from trophic.analysis.persistence.attraction import GlobalStability, global_stability
from trophic.analysis.persistence.certificate import load_certificate
from trophic.analysis.persistence.dulac import dulac
from trophic.analysis.persistence.permanence import permanence
from trophic.analysis.persistence.scan import stability_scan
from trophic.analysis.persistence.weights import volterra_weights

__all__ = [
    "GlobalStability",
    "dulac",
    "global_stability",
    "load_certificate",
    "permanence",
    "stability_scan",
    "volterra_weights",
]
