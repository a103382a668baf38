"""Our search for plans of a factory."""
