"""What tells a run's groups apart: the file, some columns, and windows, regions or sets."""

from collections.abc import Sequence
from dataclasses import dataclass

from polars_pmerge._wording import Message, joined
from polars_pmerge.genomics.groups.loci import Grouping
from polars_pmerge.genomics.vocabulary.headings import all_of

FILE = "file"
PLACE = ("chrom", "start", "end")


@dataclass(frozen=True)
class Keys:
    columns: Sequence[str] = ()
    each: str | None = None
    """The column whose cells list names."""
    by_file: bool = False
    grouping: Grouping | None = None

    @property
    def by(self) -> list[str]:
        """The columns as the user named them. `each` is the last."""
        return [*self.columns, *filter(None, [self.each])]

    @property
    def by_keys(self) -> list[str]:
        """The engine's names for those."""
        return [f"by{index}" for index in range(len(self.by))]

    @property
    def names(self) -> list[str]:
        """All of the engine's keys. `FILE` is 0 throughout, unless files are kept apart."""
        return [FILE, *self.by_keys, *(self.grouping.keys if self.grouping else ())]

    @property
    def unit(self) -> str:
        """What the rows are gathered into, such as a gene."""
        if self.grouping:
            return self.grouping.unit
        # A gene's place may be among the keys, but a tissue there makes several groups of one gene.
        others = [name for name in self.by if name not in PLACE]
        return "gene" if len(others) == 1 and all_of(others, "gene") else "group"

    @property
    def noun(self) -> str:
        """What to call a group. With further keys, as for several traits, a gene makes several."""
        return "group" if self.by_file or (self.grouping and self.by) else self.unit

    @property
    def description(self) -> str:
        """A sentence for the methods paragraph."""
        parts: list[str] = []
        if self.columns:
            parts.append(f"by the column{'s' if self.columns[1:] else ''} {joined(self.columns)}")
        parts += [f"by each name listed in the column {self.each}"] if self.each else []
        parts += ["by file"] if self.by_file else []
        parts += [Message("by {it}", it=self.grouping.description)] if self.grouping else []
        if not parts:
            return "All rows formed one group"
        return Message("Rows were grouped {by}", by=joined(parts))
