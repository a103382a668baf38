"""Clock times for a plan's lots: annealing over a priority list, which a schedule scheme decodes.

`tasks` turns the plan into arrays, `generation` decodes a list on a `floor`, `annealing` changes
it, and `search` runs the whole and returns steps.
"""
