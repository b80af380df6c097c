"""Estimators, their working model, intervals and tests: functions on arrays."""
