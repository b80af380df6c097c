"""Auditing: checking a stored design."""
