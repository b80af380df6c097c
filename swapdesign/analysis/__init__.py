"""Analysing: from a design and its outcomes to estimates."""
