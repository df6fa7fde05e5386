"""Which spellings mean the same chromosome.

Files write one chromosome as "chr1", "1", "01" or RefSeq's NC_000001.11. In a human, 23 is X and 24
is Y, while in cattle and sheep they are autosomes.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from polars_pmerge._chromosome_names import (
    HUMAN_CODES,
    both_ways,
    is_not_human,
    keeps_codes_apart,
    plain_name,
)
from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message

CHROMOSOME_PATTERN = r"(?i:(?:chr)?(?:[0-9]{1,2}[A-Z]?|[XYZW]|XY|MT?|PAR[12]))"
"""What is taken for a chromosome even with no heading to say so."""

_PARTS_OF_X = ("PAR1", "PAR2", "XY")
_ADVICE = "; {--non-human=True} keeps them apart"


def _accessions(first: int, autosomes: int) -> dict[str, str]:
    names = [*map(str, range(1, autosomes + 1)), "X", "Y"]
    return {f"NC_{first + index:06}": name for index, name in enumerate(names)}


# Human, human T2T-CHM13, and mouse. Other builds differ only in the version after the point.
_ACCESSIONS = _accessions(1, 22) | _accessions(60925, 22) | _accessions(67, 19)
_ACCESSIONS |= {"NC_012920": "MT", "NC_005089": "MT"}


def without_accession(spelling: str) -> str:
    return _ACCESSIONS.get(spelling.partition(".")[0], spelling)


@dataclass(frozen=True)
class Chromosomes:
    """Resolves the spellings of rows, and refuses to pool two chromosomes that must differ."""

    non_human: bool
    """Whether 23 and 24 are kept apart from X and Y."""
    known: Collection[str] = ()
    """What `find` looks among: the plain names in a gene file, or in a condition."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The names that a gene file gives to its own sequences."""
    seen: dict[str, None] = field(default_factory=dict)

    @classmethod
    def of_regions(
        cls, spellings: Iterable[str], aliases: Mapping[str, str], non_human: bool
    ) -> "Chromosomes":
        """Know the chromosomes of a gene file, whose pseudoautosomal genes lie on X."""
        names = {
            spelling: cls(non_human, aliases=aliases).plain(spelling) for spelling in spellings
        }
        x = cls(is_not_human(names.values()), {*names.values()}).find("X") or "X"
        parts_of_x = {
            spelling: x for spelling, name in names.items() if name.upper() in _PARTS_OF_X
        }
        known = {*(names | parts_of_x).values()}
        return cls(non_human or keeps_codes_apart(known), known, {**aliases, **parts_of_x})

    def anew(self) -> "Chromosomes":
        """The same, before any row has been seen."""
        return replace(self, seen={})

    def plain(self, spelling: str) -> str:
        return plain_name(self.aliases.get(spelling) or without_accession(spelling))

    def name(self, spelling: str) -> str:
        """One name for each chromosome, as windows need it. An accession stays as it is."""
        name = plain_name(spelling)
        return name if self.non_human else HUMAN_CODES.get(name, name)

    def find(self, spelling: str) -> str | None:
        """Find a chromosome among the known ones: as itself, else under another of its names."""
        name = self.plain(spelling)
        whole = "X" if name.upper() in _PARTS_OF_X else name
        pairs = () if self.non_human else HUMAN_CODES.items()
        others = [other for pair in pairs if whole in pair for other in pair]
        return next((found for found in (name, whole, *others) if found in self.known), None)

    def decoded(self, spelling: str, codes: Mapping[str, str]) -> str:
        """The chromosome that a layout's code stands for, if only that one is known here."""
        meant = None if self.non_human else codes.get(plain_name(spelling))
        return meant if meant and self.find(meant) and not self.find(spelling) else spelling

    def number(self, spelling: str) -> float:
        """A human's X and Y are 23 and 24. Any other name lies above every number."""
        name = replace(self, known=HUMAN_CODES).find(spelling) or self.plain(spelling)
        return float(name if name.isdecimal() else "inf")

    def see(self, spellings: Collection[str]) -> None:
        """Raise if the rows so far are no human's, and 23 or 24 would be pooled with X or Y."""
        if all(spelling in self.seen for spelling in spellings):
            return
        self.seen.update(dict.fromkeys(spellings))
        if self.non_human or not is_not_human(self.seen):
            return
        apart = replace(self, non_human=True)
        pooled = [spelling for spelling in self.seen if self.find(spelling) != apart.find(spelling)]
        pairs = both_ways(self.seen) + [
            f"{spelling} and {self.find(spelling)}" for spelling in pooled
        ]
        if pairs:
            cause = "a chromosome above 26 shows that this is no human, so {pair} are not one"
            raise ValueError(Message(cause + " chromosome" + _ADVICE, pair=pairs[0]))

    def warn_of_pooled(self, notes: Notes) -> None:
        for pair in [] if self.non_human else both_ways(self.seen):
            cause = "the chromosomes {pair} both occur, and were taken for one, as in a human"
            notes.add(Kind.POOLED_CHROMOSOMES, cause + _ADVICE, pair=pair)
