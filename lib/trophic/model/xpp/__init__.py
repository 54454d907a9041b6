"""XPPAUT's .ode files (Ermentrout, 2002), read by our own grammar into the tables of a model file."""

from trophic.model.xpp.statements import is_ode_file
from trophic.model.xpp.translation import translate

__all__ = ["is_ode_file", "translate"]
