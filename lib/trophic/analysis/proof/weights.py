"""The earlier home of `trophic.analysis.persistence.weights`, kept for programs that import it."""

from trophic.analysis.persistence.weights import Weights, cancelling_weights, interactions, volterra_weights

__all__ = ["Weights", "cancelling_weights", "interactions", "volterra_weights"]
