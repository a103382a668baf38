"""The paper's heuristics and our search for cells."""
