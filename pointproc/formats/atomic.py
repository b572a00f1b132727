"""Files that appear whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def writable(path: str | os.PathLike[str]) -> Path:
    """The file that `path` leads to, if it can be written. A link is followed, not replaced."""
    real = Path(os.path.realpath(path))
    if not real.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {Path(path).parent}")
    if real.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    for place in (real.parent, real):
        if place.exists() and not os.access(place, os.W_OK):
            raise PermissionError(f"cannot write {path}: {place} is read-only")
    return real


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A temporary file that takes the place of `path` when the `with` block ends well."""
    temporary = path.with_name(f".pointproc-{os.urandom(8).hex()}.part")
    file = open(temporary, "xb")  # noqa: SIM115
    try:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        if path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        # On a full disk this fails too, and must not hide the first error.
        with contextlib.suppress(OSError):
            file.close()
        temporary.unlink(missing_ok=True)
