"""Many runs: their design, their store, their measures, and tuning."""
