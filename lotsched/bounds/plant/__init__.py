"""Lower bounds for a factory that need no solver."""
