"""The paper's heuristics and our search for the cyclic flow shop."""
