"""Treated against control: weights, for one draw or for many."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Arms:
    """Who got what, and with which probability."""

    p: np.ndarray
    treated: np.ndarray
    size: np.ndarray

    @cached_property
    def weight(self) -> np.ndarray:
        """One over the probability of the arm that each row got."""
        return 1 / np.where(self.treated, self.p, 1 - self.p)


def is_flat(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """Whether the values in an arm are all alike."""
    first = np.take_along_axis(values, arm.argmax(axis=-1, keepdims=True), axis=-1)
    return ~(arm & (np.abs(values - first) > 1e-13 * np.abs(first))).any(axis=-1)
