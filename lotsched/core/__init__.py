"""What every layer needs: errors, time, interrupts, worker processes, compiled loops."""
