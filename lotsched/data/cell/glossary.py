"""What the guide sheet of a workbook says of each table and column."""

GLOSSARY = {
    "machines": "A row for each machine, in flow order.",
    "machines.machine": "Its name.",
    "machines.cell": "Its cell. The machines without one form a cell.",
    "parts": "A row for each part.",
    "parts.part": "Its name.",
    "parts.family": "Its family. A family's parts run together on a machine.",
    "times": "No row: the part skips the machine. May be wide: parts down, machines across.",
    "times.part": "As in parts.",
    "times.machine": "As in machines.",
    "times.time": "The processing time. All times share one unit.",
    "setups": "Between families; no row means 0. May be wide: machine and from down, to across.",
    "setups.machine": "As in machines.",
    "setups.from": "The family that used the machine last. Empty: this is the first on it.",
    "setups.to": "The family to be set up for.",
    "setups.time": "The setup time.",
    "operations": "A row for each part on each machine that it visits.",
    "operations.part": "The part.",
    "operations.machine": "The machine.",
    "operations.start": "When processing starts. The setup lies before it.",
    "operations.end": "When processing ends.",
}
