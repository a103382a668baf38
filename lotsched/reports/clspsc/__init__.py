"""Tables and charts for lot sizing with carry-over."""
