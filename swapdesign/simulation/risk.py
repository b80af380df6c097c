"""An effect on a yes-or-no outcome, which changes how many have the event and not its size."""

import numpy as np

_STEPS = (0.7, 1.2, 2.5, np.inf)
_DETECTED = 2.8


def is_binary(*outcomes: np.ndarray) -> bool:
    """Whether every value is 0 or 1."""
    return all(((y == 0) | (y == 1)).all() for y in outcomes)


def moved(y0: np.ndarray, rate: float, effect: float, coins: np.ndarray) -> np.ndarray:
    """Y(1) for each row of coins. Units change at random, so that the rate moves by `effect`."""
    able = 1 - rate if effect > 0 else rate
    return np.where(coins * able < abs(effect), float(effect > 0), y0)


def angle(rate: np.ndarray | float) -> np.ndarray:
    """A rate on the scale on which its standard error is constant."""
    return 2 * np.arcsin(np.sqrt(np.clip(rate, 0, 1)))


def rate_at(angles: np.ndarray | float) -> np.ndarray:
    """The reverse of `angle`."""
    return np.sin(np.clip(angles, 0, np.pi) / 2) ** 2


def rates_to_try(rate: float, sign: float, error: float) -> np.ndarray:
    """Treated rates around the nearest that can be detected, then 0 or 1.

    `error` is a rough standard error, in standard deviations of the outcome.
    """
    return rate_at(angle(rate) + sign * _DETECTED * error * np.array(_STEPS))
