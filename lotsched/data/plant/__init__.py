"""Files and drawn instances of a factory."""
