"""Sorting of long integer vectors, at a good speed on every CPU."""

import numpy as np

from swapdesign.tuning import sorts_slowly

_LONG, _WIDEST = 1 << 16, 512


def sort_keys(keys: np.ndarray) -> np.ndarray:
    """Non-negative integers in rising order. `keys` may be overwritten."""
    if len(keys) > _LONG and sorts_slowly() and (done := by_buckets(keys)) is not None:
        return done
    keys.sort()
    return keys


def by_buckets(keys: np.ndarray) -> np.ndarray | None:
    """The same by a radix pass and short sorts, or None if the keys are too bunched for that."""
    shift = max(0, int(keys.max()).bit_length() - 16)
    bucket = (keys >> keys.dtype.type(shift)).astype(np.uint16)
    half = int(np.bincount(bucket).max())
    if 2 * half > _WIDEST:
        return None
    keys = keys.take(np.argsort(bucket, kind="stable"))
    # Every bucket lies whole in one of these overlapping windows.
    for rest in (keys, keys[half:]):
        whole = len(rest) - len(rest) % (2 * half)
        rest[:whole].reshape(-1, 2 * half).sort()
        rest[whole:].sort()
    return keys
