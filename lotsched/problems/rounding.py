"""Keeping floating-point dust out of plans."""

from lotsched.core.arrays import Floats

NOISE = 1e-12  # what floating-point sums and solvers leave behind, relative to the true amounts


def without_noise(amount: float) -> float:
    """Show 234.9999999999961 as 235, and leave a true 33.333... alone."""
    rounded = round(float(amount), 6)
    return rounded if abs(rounded - amount) <= 10 * NOISE * amount else float(amount)


def snapped(amount: float, levels: Floats, slack: float) -> float:
    """The nearest of `levels`, if that is within `slack`."""
    nearest = float(levels[abs(levels - amount).argmin()])
    return nearest if abs(nearest - amount) <= slack else float(amount)
