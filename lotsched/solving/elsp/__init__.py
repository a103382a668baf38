"""The methods for economic lot scheduling that use a solver."""
