"""Deriving formulas from a model, and comparing printed ones with them."""
