"""Power from a design's probabilities and a few assumptions about the outcome.

The variance of an arm's weighted mean is the sum of each row's variance over its probability of
that arm. The test is `estimate`'s t interval, with the degrees of freedom that it would expect.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from scipy.special import stdtrit as t_quantile

LARGEST = 10**12
"""The most rows that a search for the size tries."""

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Outcome:
    """What is assumed of the outcome. With neither `sd` nor `base_rate`, the unit is one sd."""

    sd: float | None = None
    base_rate: float | None = None
    r2: float = 0.0
    icc: float = 0.0
    attrition: float = 0.0
    take_up: float = 1.0
    level: float = 0.95

    def variance(self, shift: float) -> float:
        """What covariates leave of a unit's variance, in an arm whose mean has moved by `shift`."""
        if self.base_rate is None:
            return (self.sd or 1) ** 2 * (1 - self.r2)
        rate = self.base_rate + shift
        return max(rate * (1 - rate), 0) * (1 - self.r2)


@dataclass(frozen=True)
class Sizes:
    """Sums over the rows that share each probability."""

    rows: np.ndarray
    units: np.ndarray
    squares: np.ndarray
    """Of the rows' squared sizes."""
    fourths: np.ndarray

    @classmethod
    def of(cls, size: np.ndarray, shared: np.ndarray | None = None) -> "Sizes":
        """The sums for rows of these sizes: each by itself, or by the codes in `shared`."""
        square = size * size
        powers = np.ones(len(size)), size, square, square * square
        return cls(*(x if shared is None else np.bincount(shared, x) for x in powers))


@dataclass(frozen=True)
class Comparison:
    """A treatment against control, among the rows that could get either."""

    outcome: Outcome
    error: tuple[float, float]
    """The variance of the treated mean and of control's, were a unit's variance 1."""
    rows: tuple[float, float]
    """The rows with an outcome that each is expected to have."""
    evenness: float
    """How many rows of equal weight would pin the variance down as well."""

    @classmethod
    def of(
        cls, treated: np.ndarray, control: np.ndarray, sizes: Sizes, outcome: Outcome
    ) -> "Comparison":
        """The comparison of two arms with these probabilities."""
        both = (treated > 0) & (control > 0)
        if not both.any():
            return cls(outcome, (math.inf, math.inf), (0, 0), 0)
        if not both.all():
            treated, control = treated[both], control[both]
            sizes = Sizes(*(values[both] for values in vars(sizes).values()))
        units, stay = sizes.units.sum(), 1 - outcome.attrition
        spread = outcome.icc * sizes.squares + (1 - outcome.icc) * sizes.units / stay
        seen = 1 - outcome.attrition ** float(units / sizes.rows.sum())
        a, b = 1 / treated, 1 / control
        evenness = (sizes.squares @ (a + b)) ** 2 / (sizes.fourths @ (a * a * a + b * b * b))
        return cls(
            outcome,
            (float(spread @ a / units**2), float(spread @ b / units**2)),
            (float(sizes.rows @ treated * seen), float(sizes.rows @ control * seen)),
            float(evenness * seen),
        )

    @property
    def possible(self) -> bool:
        """Whether both arms can expect the two rows that an interval needs."""
        return min(self.rows) >= 2 - 1e-9

    def scaled(self, factor: float) -> "Comparison":
        """The same, with `factor` times as many rows of each kind."""
        error = self.error[0] / factor, self.error[1] / factor
        rows = self.rows[0] * factor, self.rows[1] * factor
        return replace(self, error=error, rows=rows, evenness=self.evenness * factor)

    def std_error(self, effect: float) -> float:
        """The standard error of the effect of being offered treatment."""
        variance = self.outcome.variance
        shift = effect * self.outcome.take_up
        return math.sqrt(self.error[0] * variance(shift) + self.error[1] * variance(0))

    def power(self, effect: float) -> float | None:
        """The chance that the interval leaves out zero."""
        return self._power_curve()(effect) if self.possible else None

    def detectable(self, power: float, sign: float) -> float | None:
        """The least effect of this sign that has this power, if there is one."""
        if not self.possible:
            return None
        curve, rate = self._power_curve(), self.outcome.base_rate
        low, high = 0.0, 1e9 * self.std_error(0) / self.outcome.take_up
        if rate is not None:
            high = 1 - rate if sign > 0 else rate
        if curve(sign * high) < power:
            return None
        for _ in range(80):
            middle = (low + high) / 2
            low, high = (low, middle) if curve(sign * middle) >= power else (middle, high)
        return sign * high

    def _power_curve(self) -> Callable[[float], float]:
        """The non-central t, by the normal approximation of Abramowitz and Stegun's 26.7.10."""
        df = max(min(min(self.rows) - 1, max(3, self.evenness)), 1)
        critical = float(t_quantile(np.array([df]), (1 + self.outcome.level) / 2)[0])
        # The interval is wide enough for the smaller arm, but both arms inform its variance.
        known = max(min(self.evenness - 2, sum(self.rows) - 2), df)
        centre, spread = critical * (1 - 1 / (4 * known)), math.sqrt(1 + critical**2 / (2 * known))

        def power(effect: float) -> float:
            z = abs(effect) * self.outcome.take_up / self.std_error(effect)
            return _NORMAL.cdf((z - centre) / spread) + _NORMAL.cdf((-z - centre) / spread)

        return power


def least_size(
    comparisons: Callable[[int], list[Comparison]], effect: float, power: float, least: int = 1
) -> int | None:
    """The fewest rows at which every comparison has this power, or None if no number does."""

    def enough(rows: int) -> bool:
        return all((each.power(effect) or 0) >= power for each in comparisons(rows))

    low, high = least - 1, least
    while not enough(high):
        if high > LARGEST:
            return None
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
