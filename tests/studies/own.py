"""Heuristics for lot sizing as a user might write them, good and bad."""

import os
import time
from pathlib import Path


def all_at_first(instance, rng, time_limit):
    """Each item in one lot, in a random period before any demand, in random order."""
    period = instance.periods[rng.integers(2)].period
    lots = []
    for position, k in enumerate(rng.permutation(len(instance.items)), start=1):
        item = instance.items[k].item
        quantity = sum(row.quantity for row in instance.demand if row.item == item)
        lots.append({"period": period, "position": position, "item": item, "quantity": quantity})
    return {"lots": lots}


def padded(instance, rng, time_limit, extra=0, unused="a"):
    plan = all_at_first(instance, rng, time_limit)
    plan["lots"][0]["quantity"] += extra
    return plan


def counted(instance, rng, time_limit, log="", pause=0.0):
    """Leaves a line for each call that is finished."""
    time.sleep(pause)
    plan = padded(instance, rng, time_limit, extra=(mark := rng.random()))
    with Path(log).open("a") as file:
        file.write(f"{mark}\n")
    return plan


def raises(instance, rng, time_limit):
    return 1 / 0


def exits(instance, rng, time_limit):
    raise SystemExit(3)


def dies(instance, rng, time_limit):
    os._exit(7)


def hangs(instance, rng, time_limit):
    time.sleep(600)


def short(instance, rng, time_limit):
    return padded(instance, rng, time_limit, extra=-5)


def misnamed(instance, rng, time_limit):
    return [{"period": "1", "position": 1, "item": "Z", "quantity": 1}]


def nonsense(instance, rng, time_limit):
    return 42


def gives_up(instance, rng, time_limit):
    print("nothing found")
    return None


ROOMY = {
    "problem": "clspsc",
    "version": 1,
    "items": [
        {"item": "A", "setup_cost": 100, "holding_cost": 1},
        {"item": "B", "setup_cost": 50, "holding_cost": 1},
    ],
    "periods": [{"period": t, "capacity": 1000} for t in (1, 2, 3)],
    "demand": [{"item": item, "period": t, "quantity": 10} for item in "AB" for t in (2, 3)],
}
