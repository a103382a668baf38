"""What the guide sheet of a workbook says of each table and column."""

GLOSSARY = {
    "stages": "A row for each stage, in flow order.",
    "stages.stage": "Its name.",
    "stages.machines": "How many identical machines it has.",
    "products": "A row for each product.",
    "products.product": "Its name.",
    "products.demand": "A whole number. A cycle makes the demands divided by their common divisor.",
    "times": "One for every product and stage. May be wide: products down, stages across.",
    "times.product": "As in products.",
    "times.stage": "As in stages.",
    "times.time": "The time for one copy, before any learning.",
    "operations": "A row for each copy of a product in each stage, in the first cycle.",
    "operations.product": "The product.",
    "operations.copy": "Which of its copies in the cycle, from 1.",
    "operations.stage": "The stage.",
    "operations.machine": "Which of the stage's machines, from 1.",
    "operations.start": "When processing starts.",
    "operations.end": "When processing ends.",
}
