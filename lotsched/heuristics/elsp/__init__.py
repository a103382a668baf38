"""The paper's heuristics and our search for economic lot scheduling."""
