"""The plain names of chromosomes, and their order. Tables and plots share this one rule."""

import functools
import re
from collections.abc import Collection, Iterable

import polars as pl

HUMAN_CODES = {"23": "X", "24": "Y"}
# PLINK numbers the pseudoautosomal region 25 and the mitochondrion 26.
_LAST_HUMAN_CODE = 26
_AFTER_THE_NUMBERS = {"X": 1, "Y": 2, "XY": 3, "MT": 4}
# A number may have a letter: Drosophila's arm 2L, the chimpanzee's 2A, wheat's 1B.
_NUMBERED = re.compile(r"[0-9]+[A-Za-z]?")
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (number // 10) + _UNITS[number % 10]: str(number) for number in range(1, 40)}


@functools.lru_cache(maxsize=4096)
def plain_name(spelling: str) -> str:
    """Drop "chr" and leading zeros, and write M as MT."""
    name = re.sub(r"(?i)^chr(om(osome)?)?[_ ]?(?=.)", "", spelling.strip())
    if number := re.fullmatch(r"([0-9]+)(\.0)?", name):
        return number[1].lstrip("0") or "0"
    # SNPTEST writes X as 0X.
    capitals = "MT" if name.upper() == "M" else name.upper().removeprefix("0")
    return capitals if capitals in _AFTER_THE_NUMBERS else name


def is_not_human(spellings: Iterable[str]) -> bool:
    """Whether a chromosome has a higher number than any program gives to a human one."""
    names = map(plain_name, spellings)
    return any(name.isdecimal() and int(name) > _LAST_HUMAN_CODE for name in names)


def both_ways(spellings: Iterable[str]) -> list[str]:
    """Name the pairs, such as "23 and X", of which both occur."""
    names = set(map(plain_name, spellings))
    return [f"{code} and {name}" for code, name in HUMAN_CODES.items() if {code, name} <= names]


def keeps_codes_apart(spellings: Collection[str]) -> bool:
    return is_not_human(spellings) or bool(both_ways(spellings))


def genomic_ranks(spellings: Iterable[str]) -> dict[str, int]:
    """Number the spellings in the order 1, 2, 2L, ..., 10, ..., X, Y, MT, then other contigs."""
    names = {spelling: plain_name(spelling) for spelling in spellings}
    meanings = {} if keeps_codes_apart(names) else HUMAN_CODES
    # Yeast and worms have Roman numerals. Only beside another of them is X a number.
    meanings = _ROMAN if (_ROMAN.keys() - {"X"}) & {*names.values()} else meanings

    def sort_key(name: str) -> tuple[int, str]:
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)
        return 0 if _NUMBERED.fullmatch(name) else _AFTER_THE_NUMBERS.get(name, 5), padded

    keys = {spelling: sort_key(meanings.get(name, name)) for spelling, name in names.items()}
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
    return {spelling: ranks[key] for spelling, key in keys.items()}


def genomic_order(chromosomes: pl.Series) -> pl.Expr:
    """What to sort a frame's column of chromosomes by."""
    ranks = genomic_ranks(chromosomes.drop_nulls().unique())
    return pl.col(chromosomes.name).replace_strict(ranks, default=None, return_dtype=pl.Int64)
