"""Take the chromosome and the position out of ids such as 1:100500:A:G and chr1_100500_A_G_b38."""

import polars as pl

from polars_pmerge.genomics.vocabulary.chromosomes import CHROMOSOME_PATTERN as _USUAL

# Any contig may stand before a colon, but rs12:100500:A:G and HGNC:5 must not match.
_CHROMOSOME = {":": rf"{_USUAL}|[IVX]+|(?:chr|scaffold|contig|N[CTWZ]_)[\w.]+", "_": _USUAL}
_ACCESSION = r"N[CTWZ]_[A-Z]*[0-9]+(?:\.[0-9]+)?"
# R pastes 100000 as 1e+05.
_POSITION = r"[0-9]+(?:,[0-9]{3})*|[0-9.]+e\+[0-9]+"
_AFTER = r"(?:$|[:_/;|\[( ]|-?[ACGT])"
# TASSEL puts an S before the chromosome.
KNOWN_PLACE = (
    rf"(?i)^(?:({_CHROMOSOME[':']}):({_POSITION}){_AFTER}"
    rf"|S?({_USUAL}|{_ACCESSION})_({_POSITION}){_AFTER}"
    rf"|({_USUAL})-({_POSITION})-[ACGT])"
)
ANY_PLACE = rf"^(.+?)[:_]({_POSITION})(?:$|[:_][ACGT])"
"""For a column that the user has named, whose chromosomes may be called anything, such as Gm01."""


def count_places(ids: pl.Series, pattern: str = KNOWN_PLACE) -> int:
    if ids.dtype not in (pl.String, pl.Categorical):
        return 0
    return int(ids.cast(pl.String).str.contains(pattern).sum())


def split_places(ids: pl.Series, pattern: str) -> tuple[pl.Series, pl.Series]:
    """Give the chromosomes and the positions, as numbers or text; null where an id has none."""
    ids = ids.cast(pl.String)
    # Splitting at the mark is much faster than the pattern, and nearly always enough.
    first = next(iter(ids.head(1)), None) or ""
    mark = ":" if ":" in first else "_"
    chromosomes, rest = ids.str.split_exact(mark, 1).struct.unnest()
    positions = rest.cast(pl.Int64, strict=False)
    written = chromosomes.rle().struct.field("value").unique().drop_nulls()
    known = written.str.contains(f"(?i)^(?:{_CHROMOSOME[mark]})$").all()
    if known and positions.null_count() == ids.null_count():
        return chromosomes, positions
    groups = ids.str.extract_groups(pattern).struct.unnest()
    chromosomes, positions = groups.select(
        chromosome=pl.coalesce(groups.columns[::2]), position=pl.coalesce(groups.columns[1::2])
    )
    return chromosomes, positions
