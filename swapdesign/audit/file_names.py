"""A file's name from a user's label, which is safe on every system and unlike any other."""

import re
import unicodedata
from collections.abc import Sequence
from hashlib import sha256

_MOST_BYTES = 100
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")  # on Windows, whatever follows


def file_stems(labels: Sequence[str]) -> list[str]:
    """A name without an ending for each distinct label. Later labels never change an earlier's.

    A label that cannot be a name as it is, or that some file system would take for an earlier one,
    gains part of its hash.
    """
    stems, taken = [], set()
    for label in labels:
        stem = plain = _plain(label)
        digits, digest = 6, sha256(label.encode()).hexdigest()
        while _folded(stem) in taken or (stem == plain != label):
            stem, digits = f"{plain}-{digest[:digits]}", digits + 1
        taken.add(_folded(stem))
        stems.append(stem)
    return stems


def _plain(label: str) -> str:
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in " .-" else "_" for c in label)
    cut = kept.replace("..", "_").encode()[:_MOST_BYTES].decode(errors="ignore")
    plain = cut.lstrip(" .-_").rstrip(" .") or "blank"
    return f"_{plain}" if _DEVICE.match(_folded(plain)) else plain


def _folded(name: str) -> str:
    """Windows compares names in upper case; macOS folds case and composed letters."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).upper().casefold())
