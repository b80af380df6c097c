"""Who may read and write: what replaces a file or a folder keeps the access that it had."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

_ACLS = ("system.posix_acl_access", "system.posix_acl_default")


def copy_access(model: Path, path: Path) -> None:
    """Give `path` the model's group, mode and access lists, and its owner too where we may.

    Raises PermissionError if we may not use that group, unless the mode gives it no rights of its
    own: another group would get them.
    """
    wanted = model.stat()
    if hasattr(os, "chown"):
        try:
            if path.stat().st_gid != wanted.st_gid:
                os.chown(path, -1, wanted.st_gid)
        except OSError:
            if (wanted.st_mode >> 3 ^ wanted.st_mode) & 0o7:
                raise
    if hasattr(os, "getxattr"):
        for name in _ACLS:
            with suppress(OSError):  # there is none, or the file system has no such lists
                os.removexattr(path, name)
            with suppress(OSError):
                os.setxattr(path, name, os.getxattr(model, name))
    with suppress(OSError):  # some file systems have one mode for everything
        shutil.copymode(model, path)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, wanted.st_uid, -1)
