"""Benchmark files and drawn instances for lot sizing with carry-over."""
