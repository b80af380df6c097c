"""design.json: what a record says about itself."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from swapdesign.errors import PUT_BACK, InputError, VerificationError
from swapdesign.storage.settings import FORMAT_1, Settings
from swapdesign.version import __version__

NAME = "design.json"
FORMAT_VERSION = 2
"""The newest format. A record that needs nothing beyond format 1 is written in format 1."""
_MISREADER = 1, "0.1.0"
"""That release took extra header rows for units, for example."""
_FORMAT_1_LINK = {"number", "previous"}
_PRESENTATION = ("format", "raw_text")
"""Settings that change how a design is written down, and not the design."""


@dataclass(frozen=True)
class Manifest:
    """The stored values, kept as they were read so that old fingerprints never change."""

    values: dict[str, Any]
    unhashed: Callable[[], str] | None = None
    """For a new draw, gives the digest of its units once the fingerprint is first needed."""

    @classmethod
    def new(
        cls, settings: Settings, seed: int, units_digest: Callable[[], str], **sections: Any
    ) -> "Manifest":
        """A new draw's manifest. `sections` are order, counts, batch and input."""
        stored = settings.to_json()
        plain = stored.keys() <= FORMAT_1 and (sections["batch"] or {}).keys() <= _FORMAT_1_LINK
        values = {
            "format_version": 1 if plain else FORMAT_VERSION,
            "package_version": __version__,
            "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "settings": stored,
            "seed": str(seed),
            **sections,
        }
        return cls(values, units_digest)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Parse a record's manifest, and check that it has the parts that we rely on."""
        path = folder / NAME
        try:
            manifest = cls(json.loads(path.read_bytes()))
            version = manifest.values["format_version"]
            if int(version) > FORMAT_VERSION:
                raise InputError(
                    f"{path} is in format version {int(version)}, which is newer than this "
                    f"swapdesign {__version__} reads ({FORMAT_VERSION}). Upgrade swapdesign."
                )
            manifest._check_shape()
        except InputError:
            raise
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise VerificationError(f"{path} is missing or damaged. {PUT_BACK}") from error
        return manifest

    @cached_property
    def settings(self) -> Settings:
        """The options of the call."""
        return Settings.from_json(self.values["settings"])

    @property
    def seed(self) -> int:
        """The seed of this record's order and coins."""
        return int(self.values["seed"])

    @property
    def fingerprint(self) -> str:
        """The fingerprint as stored."""
        if self.unhashed is not None and "fingerprint" not in self.values:
            self.values["fingerprint"] = self.fingerprint_with(self.unhashed())
        return self.values["fingerprint"]

    @property
    def batch(self) -> int:
        """The place in a study, from 1; 0 for a record on its own."""
        return self.values["batch"]["number"] if self.values["batch"] else 0

    @property
    def n(self) -> int:
        """The number of units."""
        return self.values["counts"]["n"]

    def maybe_misread(self, sha256: str | None) -> bool:
        """Whether it was made from the file with this hash, by a release that misread some."""
        made_by = self.values["format_version"], self.values.get("package_version")
        return made_by == _MISREADER and (sha256 or "") == self.values["input"]["sha256"]

    def adding(self, **values: object) -> "Manifest":
        """A copy with more values."""
        return Manifest({**self.values, "fingerprint": self.fingerprint, **values})

    def fingerprint_with(self, units_digest: str) -> str:
        """The fingerprint that these settings and units should have. It leaves out the time."""
        design = {key: self.values[key] for key in ("seed", "order", "counts", "batch")}
        settings = {k: v for k, v in self.values["settings"].items() if k not in _PRESENTATION}
        return _sha256({**design, "settings": settings, "units": units_digest})

    def checksum(self) -> str:
        """A hash of every other value, since no file can list its own."""
        return _sha256({k: v for k, v in self.values.items() if k != "checksum"})

    def encode(self) -> bytes:
        """The bytes of design.json."""
        return (json.dumps({**self.values, "checksum": self.checksum()}, indent=2) + "\n").encode()

    def _check_shape(self) -> None:
        self.fingerprint_with("")
        expected = [
            (self.seed, int),
            (self.batch, int),
            (self.n, int),
            (self.fingerprint, str),
            (self.values["files"], dict),
            (self.values["order"]["rule"], str),
            (self.values["order"]["version"], int),
            (self.values["input"]["sha256"], str | None),
        ]
        if self.settings.format not in ("csv", "parquet"):
            raise ValueError("unknown format")
        if not all(isinstance(value, kind) for value, kind in expected):
            raise TypeError("a value has the wrong type")


def _sha256(values: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
