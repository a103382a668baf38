"""The measure and the experiment of the paper."""
