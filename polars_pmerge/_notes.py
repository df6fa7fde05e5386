"""Notes and warnings about the user's files. They are kept as data, and announced later."""

import logging
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message

_LOGGER = logging.getLogger("polars_pmerge")


class Note(NamedTuple):
    kind: Kind
    file: str | None
    message: Message

    @property
    def text(self) -> Message:
        template = "{message}" if self.file is None else "{file}: {message}"
        return Message(template, file=self.file, message=self.message)


@dataclass
class Notes:
    """Takes the notes about one file, or about the whole run. A repeat is taken once."""

    file: str | None = None
    taken: dict[Note, bool] = field(default_factory=dict)
    """Each note, and whether it has been announced."""

    def about(self, file: str) -> "Notes":
        """Take further notes, into the same list, about a file of genes or sets."""
        return Notes(file, self.taken)

    def add(self, kind: Kind, template: str, /, **values: Any) -> None:
        self.taken.setdefault(Note(kind, self.file, Message(template, **values)), False)

    def add_raised(self, kind: Kind, message: str) -> None:
        """Keep a warning that other code has raised already."""
        self.taken[Note(kind, self.file, Message("{it}", it=message))] = True

    def of_kind(self, *kinds: Kind) -> list[Note]:
        return [note for note in [*self.taken] if note.kind in kinds]

    def announce(self, *, log: bool = True) -> None:
        """Log the new notes, and then raise the new warnings."""
        new = [note for note, announced in [*self.taken.items()] if not announced]
        self.taken.update(dict.fromkeys(new, True))
        for note in sorted(new, key=lambda note: note.kind.is_warning):
            if note.kind.is_warning:
                warn_caller(note.text)
            elif log:
                _LOGGER.info(note.text)


def warn_caller(message: str) -> None:
    """Raise a warning that points at the nearest line outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
