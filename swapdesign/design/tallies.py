"""Sums by group, for many draws at once."""

import math

import numpy as np


def sums_by(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Sums along the last axis by group. `groups` may be shared by the leading axes, or not."""
    shape = np.broadcast_shapes(groups.shape, values.shape)
    many = math.prod(shape[:-1])
    cells = groups if many == 1 else groups + count * np.arange(many).reshape(*shape[:-1], 1)
    sums = np.bincount(cells.ravel(), np.broadcast_to(values, shape).ravel(), many * count)
    return sums.reshape(*shape[:-1], count)
