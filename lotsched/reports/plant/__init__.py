"""Tables and charts for a factory."""
