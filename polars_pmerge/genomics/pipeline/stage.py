"""What a stage is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

from polars_pmerge.genomics.pipeline.rows import Rows
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.result_files.result_file import Needs, ResultFile

Given = TypeVar("Given", covariant=True)


class Phrase(NamedTuple):
    """A sentence of the methods paragraph, with no full stop. A file's name needs a `Message`."""

    text: str
    is_filter: bool = False
    """Whether it only completes "We kept the rows that"."""


class Stage(ABC):
    """One step for the rows of a file. It knows the file and its record, but no other stage.

    It is built once for a run, and may be pickled. Each file gets a shallow copy, so whatever
    changes while a file is read must be made in `start`. What belongs to one batch goes in `Rows`.
    """

    file: ResultFile

    def prepare(self) -> None:  # noqa: B027
        """Add or replace columns of `file`, before any stage starts."""

    def start(self) -> Needs:
        """Check that the stage can work on `file`, and say which columns it needs."""
        return []

    def process(self, rows: Rows) -> None:  # noqa: B027
        """Work on a batch, and count in it what is left out."""

    def finish(self) -> None:  # noqa: B027
        """Add notes to the file's record, after its last batch."""

    def review(self, record: RunRecord) -> None:  # noqa: B027
        """Judge all the files together. There is often one for each chromosome."""

    @abstractmethod
    def describe(self, record: RunRecord) -> list[Phrase]:
        """Say what the stage did in the whole run, for the methods paragraph."""


class Watcher(Stage):
    """A stage that only looks at the rows, and so has nothing to describe."""

    def describe(self, record: RunRecord) -> list[Phrase]:
        return []


class Outlet(Stage, Generic[Given]):
    """The stage by which rows leave the pipeline."""

    @abstractmethod
    def give(self, rows: Rows) -> Iterator[Given]:
        """Yield a batch in pieces of a bounded size, and count in it what is left out."""
