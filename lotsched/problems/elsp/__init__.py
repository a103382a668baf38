"""The economic lot scheduling problem."""
