"""Power from a design's probabilities and a few assumptions about the outcome.

The variance of an arm's weighted mean is the sum of each row's variance over its probability of
that arm. The test is `estimate`'s t interval, with the degrees of freedom that it would expect.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swapdesign.inference.distributions import normal_tail, t_quantile
from swapdesign.inference.effect import MOST_MISSED
from swapdesign.inference.intervals import SKEW_COST
from swapdesign.inference.noise import LENT_ROWS, POOLED_SHAPE_ROWS

LARGEST = 10**12
"""The most rows that a search for the size tries."""
FEW_EVENTS = 5
"""The expected events in an arm below which power is rough."""

_AS_NORMAL = 1e7
_ENDS = np.array([[1], [-1]])
"""The interval may lie above zero, or below it."""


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
    even_rows: tuple[float, float]
    """How many rows of equal weight would pin each one's variance down as well as its own do."""
    even_pooled: tuple[float, float]
    """The same, for the rows of every arm."""

    @classmethod
    def of(
        cls, treated: np.ndarray, control: np.ndarray, sizes: Sizes, outcome: Outcome
    ) -> "Comparison":
        """The comparison of two arms with these probabilities."""
        both = (treated > 0) & (control > 0)
        if not both.any():
            return cls(outcome, (math.inf, math.inf), (0, 0), (0, 0), (0, 0))
        if not both.all():
            treated, control = treated[both], control[both]
            sizes = Sizes(*(values[both] for values in vars(sizes).values()))
        units, stay = sizes.units.sum(), 1 - outcome.attrition
        spread = outcome.icc * sizes.squares + (1 - outcome.icc) * sizes.units / stay
        seen = 1 - outcome.attrition ** float(units / sizes.rows.sum())

        def arm(p: np.ndarray) -> tuple[float, ...]:
            weight = 1 / p
            total, square = (sizes.squares @ weight) ** 2 * seen, weight * weight
            even = total / (sizes.fourths @ (square * weight)), total / (sizes.fourths @ square)
            return float(spread @ weight / units**2), float(sizes.rows @ p * seen), *even

        return cls(outcome, *zip(arm(treated), arm(control), strict=True))

    @property
    def possible(self) -> bool:
        """Whether both arms can expect the two rows that an interval needs."""
        return min(self.rows) >= 2 - 1e-9

    def scaled(self, factor: float) -> "Comparison":
        """The same, with `factor` times as many rows of each kind."""
        counts = (self.rows, self.even_rows, self.even_pooled)
        error = self.error[0] / factor, self.error[1] / factor
        return Comparison(self.outcome, error, *((a * factor, b * factor) for a, b in counts))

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
        while high - low > 1e-10 * high:
            middle = (low + high) / 2
            low, high = (low, middle) if curve(sign * middle) >= power else (middle, high)
        return sign * high

    def _power_curve(self) -> Callable[[float], float]:
        """The non-central t, with Welch's degrees of freedom."""
        shares = np.array(self.error) / sum(self.error)
        # Where an arm's variance rests on few rows, like rows of the other arm lend their spread.
        own = np.array(self.even_rows)
        trusted = (own / (own + LENT_ROWS)) ** 2
        informing = 1 / (trusted / own + (1 - trusted) / self.even_pooled)
        welch = 1 / np.sum(shares**2 / np.maximum(np.minimum(informing, self.rows) - 1, 0.5))
        df = float(np.clip(welch, min(3, (sum(self.rows) - 2) / 2), _AS_NORMAL))
        ratios, weights = _error_ratios(df)
        tail = (1 + self.outcome.level) / 2
        usual = t_quantile(df, tail)

        def power(effect: float) -> float:
            z = effect * self.outcome.take_up / self.std_error(effect)
            critical, spread = usual, np.ones((2, 1))
            if self.outcome.base_rate is not None:
                skew, shares, slopes = self._lean(effect, self.outcome.base_rate)
                critical = t_quantile(max(1 / (1 / df + SKEW_COST * skew**2), min(df, 3)), tail)
                spread = np.sqrt((1 - _ENDS * critical * slopes) ** 2 @ shares)[:, None].clip(
                    0.5, 2
                )
            beyond = normal_tail((critical * ratios - _ENDS * z) / spread)
            return min(float(beyond.sum(axis=0) @ weights), 1)

        return power

    def _lean(self, effect: float, base_rate: float) -> tuple[float, np.ndarray, np.ndarray]:
        """For a 0/1 outcome: the estimate's skewness, and by arm, its share of the variance and
        how fast the standard error follows the estimate.

        An arm that draws more events also shows more spread. In equal arms the two nearly cancel.
        """
        shifts, error = (effect * self.outcome.take_up, 0), self.std_error(effect)
        rates, errors = base_rate + np.array(shifts), np.array(self.error)
        shares = errors * [self.outcome.variance(shift) for shift in shifts] / error**2
        slopes = _ENDS[:, 0] * errors * (1 - self.outcome.r2) * (0.5 - rates) / error
        # The skewness is the one that `estimate` would see, which the arms partly share.
        rows, spreads = 1 / errors, np.sqrt(np.maximum(rates * (1 - rates), 1e-12))
        pooled = rows @ (1 - 2 * rates) / (rows @ spreads)
        shapes = pooled + ((1 - 2 * rates) / spreads - pooled) * rows / (rows + POOLED_SHAPE_ROWS)
        alike = np.minimum(errors / errors.sum(), MOST_MISSED * shares)
        skews = np.array([shares, alike]) ** 1.5 @ (_ENDS[:, 0] * shapes / np.sqrt(rows))
        # These are large-sample terms, so they fade as an arm's expected events near one.
        events = float(np.min(rows * np.minimum(rates, 1 - rates)))
        trust = min(max((events - 1) / (FEW_EVENTS - 1), 0), 1)
        return trust * float(np.abs(skews).max()), shares, trust * slopes


def _error_ratios(df: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of the estimated standard error over the true one, and the chance of each."""
    width = 1 / math.sqrt(2 * df)
    logs = np.linspace(-7 * width - 12 / df, 7 * width, 40 + round(400 / df))
    density = np.exp(df * (logs - np.expm1(2 * logs) / 2))
    return np.exp(logs), density / density.sum()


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
