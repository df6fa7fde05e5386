"""One name for each chromosome, and their order."""

import re
from collections.abc import Iterable

import polars as pl

_OTHER_NAMES = {"23": "X", "24": "Y", "M": "MT"}
_AFTER_THE_NUMBERS = {"X": 1, "Y": 2, "XY": 3, "MT": 4}


def standard_name(spelling: str) -> str:
    """Drop "chr" and leading zeros, and write 23, 24 and M as X, Y and MT."""
    name = re.sub(r"(?i)^chr(om(osome)?)?[_ ]?(?=.)", "", spelling.strip())
    if number := re.fullmatch(r"([0-9]+)(\.0)?", name):
        name = number[1].lstrip("0") or "0"
    elif name.upper() in ("M", *_AFTER_THE_NUMBERS):
        name = name.upper()
    return _OTHER_NAMES.get(name, name)


def standard_names(spellings: pl.Series) -> pl.Series:
    """Apply `standard_name` once to each distinct spelling."""
    text = spellings.cast(pl.String)
    names = {spelling: standard_name(spelling) for spelling in text.drop_nulls().unique()}
    if all(spelling == name for spelling, name in names.items()):
        return text
    return text.replace_strict(names, return_dtype=pl.String)


def genomic_ranks(spellings: Iterable[str]) -> dict[str, int]:
    """Number the spellings in the order 1, 2, ..., 10, ..., X, Y, MT, then other contigs."""

    def place(spelling: str) -> tuple[int, str]:
        name = standard_name(spelling)
        numbered = name.isascii() and name.isdigit()
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)
        return 0 if numbered else _AFTER_THE_NUMBERS.get(name, 5), padded

    places = {spelling: place(spelling) for spelling in spellings}
    ranks = {key: rank for rank, key in enumerate(sorted(set(places.values())))}
    return {spelling: ranks[key] for spelling, key in places.items()}
