"""Layer 1: model files, the symbolic system and the integrators."""
