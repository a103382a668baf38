"""Tables and charts for the cyclic flow shop."""
