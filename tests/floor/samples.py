"""Small factories with dates and shifts: one that is made by hand, and untidy random ones."""

import datetime
import random

import lotsched

HEADER = {"problem": "plant", "version": 1}
MONDAY = datetime.date(2027, 1, 4)
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]


def day(number):
    return str(MONDAY + datetime.timedelta(number))


def order(name, quantity, due, item="Jar", **more):
    return {"order": name, "item": item, "quantity": quantity, "due": day(due), **more}


def kitchen_tables(**changes):
    """A jar takes a kilogram of bulk, and that a kilogram of paste. Each line makes 100 an hour."""
    late = {"backlog_cost": 70, "lost_sale_cost": 500}
    tables = {
        "settings": {"end": day(7)},
        "periods": [{"period": name, "start": day(n)} for n, name in enumerate(DAYS)],
        "items": [
            {"item": "Jar", "holding_cost": 0.7, **late},
            {"item": "Pail", "holding_cost": 0.7, **late},
            {"item": "Bulk", "holding_cost": 0.7},
            {"item": "Paste", "holding_cost": 0, "initial_stock": 10_000},
        ],
        "lines": [{"line": "Mixer"}, {"line": "Filler"}],
        "routes": [
            {"item": "Bulk", "line": "Mixer", "unit_time": 0.01, "max_batch": 200},
            {"item": "Jar", "line": "Filler", "unit_time": 0.01, "setup_time": 1, "setup_cost": 30},
            {
                "item": "Pail",
                "line": "Filler",
                "unit_time": 0.01,
                "setup_time": 1,
                "setup_cost": 30,
            },
        ],
        "components": [
            {"item": "Jar", "component": "Bulk", "quantity": 1},
            {"item": "Pail", "component": "Bulk", "quantity": 1},
            {"item": "Bulk", "component": "Paste", "quantity": 1},
        ],
        "shifts": [
            {"line": line, "days": "Mon-Fri", "from": "06:00", "to": "14:00"}
            for line in ("Mixer", "Filler")
        ],
        "orders": [order("A", 400, 0)],
    }
    for name, change in changes.items():
        if isinstance(change, dict) and name in ("items", "routes"):
            change = [row | change.get(row["item"], {}) for row in tables[name]]
        tables[name] = change
    return HEADER | tables


def kitchen(**changes):
    """Each of `changes` is a table. For items and routes it may be further columns by item."""
    return lotsched.read(kitchen_tables(**changes))


def plan_of(*lots, **tables):
    """Each lot is a period, an item and a quantity."""
    rows = [
        {"period": period, "line": "Mixer" if item == "Bulk" else "Filler", "position": n}
        | {"item": item, "quantity": quantity}
        for n, (period, item, quantity) in enumerate(lots, start=1)
    ]
    return lotsched.read_plan(HEADER | {"plan": {"lots": rows, **tables}})


def untidy_tables(seed):
    """Three levels with all rules at once. Demand may be lost, so there is always a plan."""
    rng = random.Random(seed)
    starts = [0, 1, 2, 3, 4, 7, 14][rng.randrange(3) :]

    def sometimes(chance, **columns):
        return columns if rng.random() < chance else {}

    def amount(low, high):
        return round(rng.uniform(low, high), rng.choice([0, 2, 7])) or high

    products = [f"P{n}" for n in range(rng.randint(2, 5))]
    bulks = ["B0", "B1"]
    lines = ["M0", "M1", "F0", "F1"]
    items = [
        {"item": name, "family": rng.choice("xy"), "holding_cost": amount(0.1, 1)}
        | {"lost_sale_cost": 80, "initial_stock": amount(0, 30)}
        | sometimes(0.8, backlog_cost=amount(5, 30))
        | sometimes(0.15, lead_days=1)
        for name in products
    ]
    items += [
        {"item": name, "holding_cost": amount(0.1, 1), "disposal_cost": 0.5}
        | sometimes(0.5, shelf_days=rng.choice([1, 2, 8]))
        | sometimes(0.3, initial_stock=amount(1, 60))
        | sometimes(0.3, **rng.choice([{"lead_time": 1}, {"lead_days": 0.5}]))
        for name in bulks
    ]
    items.append({"item": "R", "holding_cost": 0.01, "initial_stock": amount(20, 400)})
    routes = [
        {"item": name, "line": line, "unit_time": amount(20, 90) / 1000}
        | {"setup_time": rng.choice([0, 1 / 3, 0.77]), "setup_cost": amount(5, 40)}
        | sometimes(0.3, **{"yield": 0.93})
        | sometimes(0.2, batch_time=0.25)
        | sometimes(0.6 if name in bulks else 0.1, min_batch=11, max_batch=amount(25, 70))
        | sometimes(0.3 * (name in products), multiple=rng.choice([2.5, 12]))
        for name in (*products, *bulks)
        for line in rng.sample(lines[:2] if name in bulks else lines[2:], rng.randint(1, 2))
    ]
    hours = [("06:00", "14:00"), ("05:30", "21:10"), ("22:00", "06:00"), ("00:00", "00:00")]
    shifts = [
        {
            "line": line,
            "days": "Mon-Fri",
            **dict(zip(("from", "to"), rng.choice(hours), strict=True)),
        }
        for line in lines
    ]
    shifts += [
        {"line": line, "days": "Sat", "from": "08:00", "to": "13:00", "overtime": True}
        for line in rng.sample(lines, 2)
    ]
    return HEADER | {
        "settings": {"end": day(21), "carry_over": rng.random() < 0.8},
        "periods": [{"period": f"T{n}", "start": day(n)} for n in starts],
        "items": items,
        "lines": [{"line": line, "overtime_cost": 9} for line in lines],
        "routes": routes,
        "changeovers": [
            {"line": line, "from": a, "to": b, "time": amount(0.2, 2), "cost": amount(5, 60)}
            for line in lines[2:]
            for a, b in ("xy", "yx")
            if {a, b} <= {row.get("family") for row in items}
        ],
        "components": [
            *(
                {"item": p, "component": rng.choice(bulks), "quantity": amount(0.5, 2)}
                for p in products
            ),
            *({"item": b, "component": "R", "quantity": 1 / 3} for b in bulks),
        ],
        "suppliers": [
            {"item": "R", "supplier": "S", "lead_days": rng.choice([0, 3]), "multiple": 25}
        ],
        "receipts": [{"item": "R", "period": day(3), "quantity": amount(1, 80)}],
        "shifts": shifts,
        "downtime": [
            {"line": rng.choice(lines), "from": f"{day(3)}T09:15", "to": f"{day(4)}T07:00"}
        ],
        "resources": [{"resource": "Crew", "amount": 5}, {"resource": "Pump", "amount": 1}],
        "uses": [
            *({"line": line, "resource": "Crew", "amount": rng.randint(1, 3)} for line in lines),
            *({"line": line, "resource": "Pump", "amount": 1} for line in rng.sample(lines, 2)),
        ],
        "orders": [
            order(f"O{n}", amount(5, 110), rng.randrange(18), rng.choice(products))
            | sometimes(0.5, priority=rng.randint(1, 3))
            for n in range(rng.randint(8, 30))
        ],
        "demand": [{"item": products[0], "period": day(8), "quantity": amount(1, 90)}],
    }


def searched(instance, **options):
    return lotsched.solve(instance, "search", params={"iterations": 20_000}, threads=1, **options)


def untidy_case(seed):
    instance = lotsched.read(untidy_tables(seed))
    return instance, searched(instance)
