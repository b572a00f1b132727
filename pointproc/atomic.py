"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_OPEN_FILES = "/proc/self/fd"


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


def _open(path: str, flags: int) -> int:
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_OPEN_FILES):
        with contextlib.suppress(OSError):
            return os.open(os.path.dirname(path) or ".", os.O_TMPFILE | os.O_WRONLY, 0o666)
    return os.open(path, flags, 0o666)


def _name(file: BinaryIO, path: Path) -> None:
    source = f"{_OPEN_FILES}/{file.fileno()}"
    try:
        # The descriptor is not used, but only with one does Python follow the link.
        os.link(source, path, src_dir_fd=file.fileno())
    except OSError:
        shutil.copyfile(source, path)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A temporary file that takes the place of `path` when the `with` block ends well.

    Where the system allows, it has no name until then, so that a killed process leaves nothing.
    """
    temporary = path.with_name(f".pointproc-{os.urandom(8).hex()}.part")
    file = open(temporary, "xb", opener=_open)  # noqa: SIM115
    try:
        yield file
        file.flush()
        os.fsync(file.fileno())
        if not temporary.exists():
            _name(file, temporary)
        file.close()
        if path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        # On a full disk this fails too, and must not hide the first error.
        with contextlib.suppress(OSError):
            file.close()
        temporary.unlink(missing_ok=True)
