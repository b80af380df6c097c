"""Treated against control: weights and weighted means, for one draw or for many."""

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

    @cached_property
    def units(self) -> float:
        """The number of units, by which totals are divided."""
        return float(self.size.sum())

    @cached_property
    def smaller(self) -> np.ndarray:
        """The number of rows in the smaller arm."""
        treated = np.count_nonzero(self.treated, axis=-1)
        return np.minimum(treated, len(self.p) - treated)

    def means(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean per unit among controls, and among the treated; NaN if none."""
        treated = self.weight * self.treated
        with np.errstate(invalid="ignore"):
            mean0, mean1 = (
                np.vecdot(weight, totals) / (weight @ self.size)
                for weight in (self.weight - treated, treated)
            )
        return mean0, mean1


def is_flat(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """Whether the values in an arm are all alike."""
    first = np.take_along_axis(values, arm.argmax(axis=-1, keepdims=True), axis=-1)
    return ~(arm & (np.abs(values - first) > 1e-13 * np.abs(first))).any(axis=-1)
