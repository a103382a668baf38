"""Tables and charts for economic lot scheduling."""
