"""Probabilities, orders, the plan, the draw and exact variance: functions on arrays."""
