"""Kit codes and ranks: what an export draws from a design's seeds.

Neither looks at the coins of the draw, and a later batch changes none that was given before.
"""

import numpy as np
import pyarrow as pa

from swapdesign.arrays import whole
from swapdesign.assignment.design import Design
from swapdesign.design import streams
from swapdesign.design.grouping import inverse, stable_order
from swapdesign.storage import units as columns
from swapdesign.storage.ledger import Ledger
from swapdesign.tables.values.identity import canonical_order

_ALPHABET = np.frombuffer(b"0123456789ABCDEFGHJKMNPQRSTVWXYZ", np.uint8)  # no I, L, O or U
_PATTERN = np.frombuffer(b"K????-????", np.uint8)  # no spreadsheet takes it for a number or a date
_BITS, _ROUNDS = 40, 6


def kit_numbers(ledger: Ledger) -> np.ndarray:
    """A distinct 40-bit number for each unit.

    It is the unit's place by batch and id, scrambled one-to-one under the first seed. No arm,
    probability or order goes into it, so it cannot tell of one even to someone who unscrambles it.
    """
    by_id = canonical_order(whole(ledger.units[columns.ID]))[0]
    x = inverse(by_id[stable_order(ledger.batch[by_id])]).astype(np.uint64)
    keys = np.asarray(streams.stream(ledger.seeds[0], "kit").random_raw((_ROUNDS, 2)))
    for factor, shift in keys:
        x = (x * (factor | np.uint64(1)) + shift) & np.uint64((1 << _BITS) - 1)
        x ^= x >> np.uint64(_BITS // 2)
    return x.view(np.int64)


def kit_codes(numbers: np.ndarray) -> pa.Array:
    """The numbers as codes such as K7QX4-M2PD, which sort as they do."""
    letters = np.tile(_PATTERN, (len(numbers), 1))
    for digit, place in enumerate(np.flatnonzero(ord("?") == _PATTERN)[::-1]):
        letters[:, place] = _ALPHABET[numbers >> 5 * digit & 31]
    offsets = np.arange(len(numbers) + 1, dtype=np.int32) * len(_PATTERN)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(letters.ravel())]
    return pa.Array.from_buffers(pa.string(), len(numbers), buffers)


def ranks(design: Design) -> np.ndarray:
    """Each unit's place in its arm, from 1: by batch, and at random within one.

    A cluster has one rank, which its units share.
    """
    draw, ledger = design.replay, design.ledger
    sizes = np.bincount(draw.batch, minlength=len(ledger.sizes))
    shuffles = [
        start + streams.shuffle(streams.stream(seed, "rank", number), int(size))
        for number, (seed, start, size) in enumerate(
            zip(ledger.seeds, np.cumsum(sizes) - sizes, sizes, strict=True),
            int(ledger.last.batch > 0),
        )
    ]
    queue = np.concatenate(shuffles)
    arm = draw.assignment.arm.astype(np.int64)
    in_arm = np.bincount(arm)
    of_row = inverse(queue[stable_order(arm[queue])]) - (np.cumsum(in_arm) - in_arm)[arm] + 1
    of_unit = np.empty(len(ledger.units), np.int64)
    of_unit[draw.rows.members] = draw.rows.spread(of_row)
    return of_unit
