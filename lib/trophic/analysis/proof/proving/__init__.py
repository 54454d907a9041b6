"""Proofs: formulas on a domain, the procedures that decide them, and arguments made of steps and rules."""
