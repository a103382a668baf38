"""The instance, plan and checker of each problem. Knows no solver or heuristic."""
