"""The least data on which every kernel can be called, to load or compile it."""

SMALLEST_INSTANCE = {
    "periods": [{"period": "1", "length": 1}],
    "machines": [{"machine": "M", "period": "1", "capacity": 1}],
    "operations": [{"operation": "O", "job": "J", "step": 1, "holding_cost": 1}],
    "routes": [{"operation": "O", "machine": "M", "unit_time": 1, "setup_cost": 1}],
    "demand": [],
}
