"""The combined method for lot sizing with carry-over."""
