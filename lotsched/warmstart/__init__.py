"""From a plan to a MIP start to a solve, and the methods that combine both worlds."""
