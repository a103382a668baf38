"""How large a model may be. Each formulation's size is estimated before anything is built."""

from lotsched.core.errors import InputError

LARGEST_MODEL = 5_000_000  # variables and constraints together: some gigabytes in Pyomo


def require_buildable(method: str, size: float) -> None:
    if size > LARGEST_MODEL:
        raise InputError(
            f"The model of {method} would have about {float(f'{size:.2g}'):,.0f} variables and "
            f"constraints, and the limit is {LARGEST_MODEL:,}. Use auto, which goes on without it."
        )
