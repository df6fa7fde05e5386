"""The names of files: "-", "~" and links, and an output that is safe to write."""

import errno
import os
import stat
import sys
import uuid
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from polars_pmerge.engine import file_identity

FilePath = str | os.PathLike[str]
STANDARD_INPUT = "-"


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path


def expanded(path: FilePath) -> Path:
    # Path.expanduser raises for a name such as "~old.tsv", which is no user's home.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def input_identity(path: FilePath) -> Hashable:
    """The same for every name of one file. Standard input may be a file too."""
    if path == STANDARD_INPUT:
        # In a notebook, the stream has no descriptor.
        with suppress(OSError, ValueError):
            return file_identity(sys.stdin.fileno())
    return file_identity(str(expanded(path)))


def check_output(path: FilePath, suffixes: Sequence[str], inputs: Iterable[FilePath]) -> None:
    """Refuse an output that cannot be written, or would replace an input, before work is done."""
    target = expanded(path).resolve()
    if Path(path).suffix.lower() not in suffixes:
        endings = f"one of {', '.join(suffixes)}" if suffixes[1:] else suffixes[0]
        raise ValueError(f"{path}: the name must end in {endings}")
    if target.is_dir():
        raise ValueError(f"{path} is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"{path}: the folder {Path(path).parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder cannot be written to", str(path))
    if target.exists() and file_identity(str(target)) in map(input_identity, inputs):
        raise ValueError(f"{path} is also an input, and would be overwritten")


def check_standard_output(inputs: Iterable[FilePath]) -> None:
    """Refuse to write to an input that the shell has opened, as with `>> input`."""
    try:
        descriptor = sys.stdout.fileno()
    except (OSError, ValueError):
        return
    # A terminal may well serve as both.
    is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    if is_file and file_identity(descriptor) in map(input_identity, inputs):
        raise ValueError("standard output is also an input; send the result to another file")


@contextmanager
def written_whole(path: FilePath) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its name only once everything is on the disk."""
    target = expanded(path).resolve()
    draft = target.with_name(f".pmerge-{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
