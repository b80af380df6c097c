"""Elementwise arithmetic on long vectors, in cache and on every core. Results do not change."""

from collections.abc import Callable

import numpy as np

from swapdesign.threads import BLOCK, in_blocks


def elementwise(formula: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """`formula(*arrays)`, where each result depends only on the entries at its own place."""
    n = arrays[0].shape[-1]
    if n < 2 * BLOCK or any(array.shape != (n,) for array in arrays):
        return formula(*arrays)
    result = np.empty(n, formula(*(array[:1] for array in arrays)).dtype)

    def fill(block: slice) -> None:
        result[block] = formula(*(array[block] for array in arrays))

    in_blocks(fill, n)
    return result
