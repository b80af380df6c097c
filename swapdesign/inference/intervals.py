"""The distribution of an estimate's error, for intervals and p-values. Arrays run over draws."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from swapdesign.inference.estimators import Arms


@dataclass(frozen=True)
class StudentError:
    """An error that follows Student's t."""

    variance: np.ndarray
    df: np.ndarray

    def half_width(self, level: float) -> np.ndarray:
        """The distance from the estimate to either end of its interval."""
        return np.sqrt(self.variance) * special.stdtrit(self.df, (1 + level) / 2)

    def p_value(self, estimate: np.ndarray) -> np.ndarray:
        """The two-sided p-value of no average effect."""
        return 2 * special.stdtr(self.df, -np.abs(estimate) / np.sqrt(self.variance))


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
        x = np.sqrt(np.mean(self.lumps**2, axis=1) + self.sd**2) * -special.ndtri(alpha / 2)
        x = np.minimum(x, high)
        # Newton's method inside a shrinking bracket, on the draws that have not yet converged.
        todo = np.arange(len(x))
        for _ in range(60):
            scores = self._scores(x, todo)
            excess = 2 * special.ndtr(scores).mean(axis=1) - alpha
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
        low, high = np.zeros(len(estimate)), np.abs(estimate)
        for _ in range(48):
            x = (low + high) / 2
            tail = 2 * special.ndtr(self._scores(x, np.arange(len(x)))).mean(axis=1)
            short = x * self._widening(tail) < np.abs(estimate)
            low, high = np.where(short, x, low), np.where(short, high, x)
        return np.minimum(tail, 1)

    def _scores(self, x: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Standard scores whose normal probabilities average to half of P(|error| > x)."""
        lumps = self.lumps[draws]
        return (np.hstack([lumps, -lumps]) - x[draws, None]) / self.sd[draws, None]

    def _widening(self, alpha: np.ndarray) -> np.ndarray:
        half = np.clip(alpha, 1e-100, 1 - 1e-6) / 2
        return special.stdtrit(self.df, half) / special.ndtri(half)


def degrees_of_freedom(
    arms: Arms, smaller_arm: np.ndarray, noise_share: np.ndarray, kurtosis: np.ndarray
) -> np.ndarray:
    """The smaller arm less one, or fewer if heavy weights or heavy tails unsettle the noise term.

    Both reductions are Satterthwaite's approximation.
    """
    squares = (arms.weight * arms.size) ** 2
    by_weights = squares.sum(axis=-1) ** 2 / np.vecdot(squares, squares)
    by_tails = (smaller_arm - 1) / (1 + kurtosis / 2)
    effective = np.minimum(by_weights, by_tails) / np.maximum(noise_share, 1e-9) ** 2
    return np.minimum(smaller_arm - 1, np.maximum(3, effective))


def redrawn_error(lumps: np.ndarray, rest: np.ndarray, df: np.ndarray) -> RedrawnError:
    """An error that is one of the `lumps`, plus normal noise of variance `rest`."""
    least = 1e-9 * np.abs(lumps).max(axis=1) + 1e-150
    return RedrawnError(lumps, np.maximum(np.sqrt(rest), least), df)
