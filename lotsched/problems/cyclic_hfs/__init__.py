"""The cyclic hybrid flow shop with learning."""
