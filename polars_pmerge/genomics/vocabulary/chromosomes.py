"""Which spellings mean the same chromosome, and the order of chromosomes.

Files write one chromosome as "chr1", "1", "01" or RefSeq's NC_000001.11. In a human, 23 is X and 24
is Y, while in cattle and sheep they are autosomes.
"""

import functools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message

CHROMOSOME_PATTERN = r"(?i:(?:chr)?(?:[0-9]{1,2}[A-Z]?|[XYZW]|XY|MT?|PAR[12]))"
"""What is taken for a chromosome even with no heading to say so."""

_HUMAN_CODES = {"23": "X", "24": "Y"}
# PLINK numbers the pseudoautosomal region 25 and the mitochondrion 26.
_LAST_HUMAN_CODE = 26
_PARTS_OF_X = ("PAR1", "PAR2", "XY")
_AFTER_THE_NUMBERS = {"X": 1, "Y": 2, "XY": 3, "MT": 4}
_ADVICE = "; {--non-human=True} keeps them apart"


def _accessions(first: int, autosomes: int) -> dict[str, str]:
    names = [*map(str, range(1, autosomes + 1)), "X", "Y"]
    return {f"NC_{first + index:06}": name for index, name in enumerate(names)}


# Human, human T2T-CHM13, and mouse. Other builds differ only in the version after the point.
_ACCESSIONS = _accessions(1, 22) | _accessions(60925, 22) | _accessions(67, 19)
_ACCESSIONS |= {"NC_012920": "MT", "NC_005089": "MT"}


def without_accession(spelling: str) -> str:
    return _ACCESSIONS.get(spelling.partition(".")[0], spelling)


@functools.lru_cache(maxsize=4096)
def plain_name(spelling: str) -> str:
    """Drop "chr" and leading zeros, and write M as MT."""
    name = re.sub(r"(?i)^chr(om(osome)?)?[_ ]?(?=.)", "", spelling.strip())
    if number := re.fullmatch(r"([0-9]+)(\.0)?", name):
        return number[1].lstrip("0") or "0"
    # SNPTEST writes X as 0X.
    capitals = "MT" if name.upper() == "M" else name.upper().removeprefix("0")
    return capitals if capitals in _AFTER_THE_NUMBERS else name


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
        return cls(non_human or _keeps_codes_apart(known), known, {**aliases, **parts_of_x})

    def anew(self) -> "Chromosomes":
        """The same, before any row has been seen."""
        return replace(self, seen={})

    def plain(self, spelling: str) -> str:
        return plain_name(self.aliases.get(spelling) or without_accession(spelling))

    def name(self, spelling: str) -> str:
        """One name for each chromosome, as windows need it. An accession stays as it is."""
        name = plain_name(spelling)
        return name if self.non_human else _HUMAN_CODES.get(name, name)

    def find(self, spelling: str) -> str | None:
        """Find a chromosome among the known ones: as itself, else under another of its names."""
        name = self.plain(spelling)
        whole = "X" if name.upper() in _PARTS_OF_X else name
        pairs = () if self.non_human else _HUMAN_CODES.items()
        others = [other for pair in pairs if whole in pair for other in pair]
        return next((found for found in (name, whole, *others) if found in self.known), None)

    def decoded(self, spelling: str, codes: Mapping[str, str]) -> str:
        """The chromosome that a layout's code stands for, if only that one is known here."""
        meant = None if self.non_human else codes.get(plain_name(spelling))
        return meant if meant and self.find(meant) and not self.find(spelling) else spelling

    def number(self, spelling: str) -> float:
        """A human's X and Y are 23 and 24. Any other name lies above every number."""
        name = replace(self, known=_HUMAN_CODES).find(spelling) or self.plain(spelling)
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
        pairs = _both_ways(self.seen) + [
            f"{spelling} and {self.find(spelling)}" for spelling in pooled
        ]
        if pairs:
            cause = "a chromosome above 26 shows that this is no human, so {pair} are not one"
            raise ValueError(Message(cause + " chromosome" + _ADVICE, pair=pairs[0]))

    def warn_of_pooled(self, notes: Notes) -> None:
        for pair in [] if self.non_human else _both_ways(self.seen):
            cause = "the chromosomes {pair} both occur, and were taken for one, as in a human"
            notes.warn("pooled_chromosomes", cause + _ADVICE, pair=pair)


def is_not_human(spellings: Iterable[str]) -> bool:
    """Whether a chromosome has a higher number than any program gives to a human one."""
    names = map(plain_name, spellings)
    return any(name.isdecimal() and int(name) > _LAST_HUMAN_CODE for name in names)


def _both_ways(spellings: Iterable[str]) -> list[str]:
    """Name the pairs, such as "23 and X", of which both occur."""
    names = set(map(plain_name, spellings))
    return [f"{code} and {name}" for code, name in _HUMAN_CODES.items() if {code, name} <= names]


def _keeps_codes_apart(spellings: Collection[str]) -> bool:
    return is_not_human(spellings) or bool(_both_ways(spellings))


def genomic_ranks(spellings: Iterable[str]) -> dict[str, int]:
    """Number the spellings in the order 1, 2, ..., 10, ..., X, Y, MT, then other contigs."""
    spellings = list(spellings)
    chromosomes = Chromosomes(_keeps_codes_apart(spellings))

    def sort_key(spelling: str) -> tuple[int, str]:
        name = chromosomes.name(spelling)
        numbered = name.isascii() and name.isdigit()
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)
        return 0 if numbered else _AFTER_THE_NUMBERS.get(name, 5), padded

    keys = {spelling: sort_key(spelling) for spelling in spellings}
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
    return {spelling: ranks[key] for spelling, key in keys.items()}


def genomic_order(chromosomes: pl.Series) -> pl.Expr:
    """What to sort a frame's column of chromosomes by."""
    ranks = genomic_ranks(chromosomes.drop_nulls().unique())
    return pl.col(chromosomes.name).replace_strict(ranks, default=None, return_dtype=pl.Int64)
