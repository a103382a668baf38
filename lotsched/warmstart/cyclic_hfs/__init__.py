"""The combined method for the cyclic flow shop."""
