"""The distribution of an estimate's error, for intervals and p-values. Arrays run over draws."""

from dataclasses import dataclass

import numpy as np

from swapdesign.inference.distributions import normal_quantile, normal_tail, t_quantile, t_tail

SKEW_COST = 0.9
_FEWEST = 3


@dataclass(frozen=True)
class StudentError:
    """An error that follows Student's t."""

    variance: np.ndarray
    df: np.ndarray

    def half_width(self, level: float) -> np.ndarray:
        """The distance from the estimate to either end of its interval."""
        return np.sqrt(self.variance) * -t_quantile(self.df, (1 - level) / 2)

    def p_value(self, estimate: np.ndarray) -> np.ndarray:
        """The two-sided p-value of no average effect."""
        return 2 * t_tail(self.df, np.abs(estimate) / np.sqrt(self.variance))


@dataclass(frozen=True)
class RedrawnError:
    """An error that is one of the `lumps`, from re-draws of the design, plus normal noise.

    Each quantile of its size is widened by t over z, and the p-value inverts that same rule.
    """

    lumps: np.ndarray
    sd: np.ndarray
    df: np.ndarray

    def half_width(self, level: float) -> np.ndarray:
        """The distance from the estimate to either end of its interval."""
        alpha = 1 - level
        low, high = np.zeros(len(self.sd)), np.abs(self.lumps).max(axis=1) + 10 * self.sd
        x = np.sqrt(np.mean(self.lumps**2, axis=1) + self.sd**2) * -normal_quantile(alpha / 2)
        x = np.minimum(x, high)
        # Newton's method inside a shrinking bracket, on the draws that have not yet converged.
        todo = np.arange(len(x))
        for _ in range(60):
            scores = self._scores(x, todo)
            excess = 2 * normal_tail(scores).mean(axis=1) - alpha
            far = np.abs(excess) > 1e-7 * alpha
            todo, excess, scores = todo[far], excess[far], scores[far]
            if len(todo) == 0:
                break
            slope = np.exp(-0.5 * scores**2).mean(axis=1) * np.sqrt(2 / np.pi)
            low[todo] = np.where(excess > 0, x[todo], low[todo])
            high[todo] = np.where(excess < 0, x[todo], high[todo])
            newton = x[todo] + self.sd[todo] * excess / np.maximum(slope, 1e-30)
            inside = (newton > low[todo]) & (newton < high[todo])
            x[todo] = np.where(inside, newton, (low[todo] + high[todo]) / 2)
        return x * self._widening(np.full(len(x), alpha))

    def p_value(self, estimate: np.ndarray) -> np.ndarray:
        """The least alpha at which the interval leaves out zero."""
        size, every = np.abs(estimate), np.arange(len(estimate))
        # False position, in its Illinois form, for the quantile that is widened to the estimate.
        # The gap is kept from -1 to 1, so that far from the root each step halves the bracket.
        x = np.minimum(size, np.abs(self.lumps).max(axis=1) + 40 * self.sd)
        far, far_gap = np.zeros(len(size)), -np.ones(len(size))
        last, last_gap = far, far_gap
        for _ in range(200):
            tail = 2 * normal_tail(self._scores(x, every)).mean(axis=1)
            widened = x * self._widening(tail)
            gap = (widened - size) / (widened + size + 1e-300)
            crossed = (gap > 0) != (last_gap > 0)
            far, far_gap = np.where(crossed, last, far), np.where(crossed, last_gap, far_gap / 2)
            last, last_gap = x, gap
            done = (np.abs(gap) < 1e-10) | (np.abs(x - far) <= 1e-12 * x) | (gap * far_gap > 0)
            if done.all():
                break
            x = x - gap * (x - far) / np.where(done, np.inf, gap - far_gap)
        return np.minimum(tail, 1)

    def _scores(self, x: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Standard scores whose normal tails average to half of P(|error| > x)."""
        lumps = self.lumps[draws]
        return (x[draws, None] - np.hstack([lumps, -lumps])) / self.sd[draws, None]

    def _widening(self, alpha: np.ndarray) -> np.ndarray:
        half = np.clip(alpha, 1e-100, 1 - 1e-6) / 2
        return t_quantile(self.df, half) / normal_quantile(half)


def degrees_of_freedom(
    shares: np.ndarray, freedom: np.ndarray, skew: np.ndarray, rows: int
) -> np.ndarray:
    """Welch's, from each arm's share of the variance; fewer if the error is skewed.

    Edgeworth's expansion shows that a t interval loses cover by the square of the skewness. Long
    tails alone cost it nothing, and like tails in equal arms cancel.
    """
    modelled = np.maximum(1 - shares.sum(axis=1), 0)
    doubt = np.sum(shares**2 / freedom, axis=1) + modelled**2 / freedom.sum(axis=1)
    most = max(rows - 2, 1)
    return np.clip(1 / (doubt + SKEW_COST * skew**2), min(_FEWEST, max(most // 2, 1)), most)


def redrawn_error(lumps: np.ndarray, rest: np.ndarray, df: np.ndarray) -> RedrawnError:
    """An error that is one of the `lumps`, plus normal noise of variance `rest`."""
    least = 1e-9 * np.abs(lumps).max(axis=1) + 1e-150
    return RedrawnError(lumps, np.maximum(np.sqrt(rest), least), df)
