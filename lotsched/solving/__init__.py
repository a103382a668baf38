"""A solve: what a problem and a method are, the run and its ledger, auto, and remedies."""
