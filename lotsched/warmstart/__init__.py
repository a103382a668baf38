"""From a plan to a start for a solver, and plans handed over while it runs."""
