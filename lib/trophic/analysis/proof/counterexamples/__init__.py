"""Trying a theorem at given parameters, and searching for those at which it fails."""
