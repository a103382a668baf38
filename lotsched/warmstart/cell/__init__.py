"""The combined method for cells."""
