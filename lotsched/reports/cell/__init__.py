"""Tables and charts for cells."""
