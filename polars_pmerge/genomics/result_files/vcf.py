"""GWAS-VCF: open the colon-separated fields of each study's column into columns of their own."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from polars_pmerge.tables import Table, column, new_names, with_derived

_FIXED = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def is_vcf(table: Table) -> bool:
    return [heading.lstrip("#").upper() for heading in table.headings[: len(_FIXED)]] == _FIXED


def with_study_fields(table: Table) -> Table:
    """Add a column for each field: `LP`, or `STUDY:LP` if the file holds several studies."""
    layout, studies = table.columns[len(_FIXED) - 1], table.columns[len(_FIXED) :]
    seen = (
        table.sample[layout]
        .drop_nulls()
        .str.split(":")
        .explode(empty_as_null=True)
        .unique(maintain_order=True)
    )
    if not studies or (len(seen) and "LP" not in seen):
        raise table.error("this VCF has no LP field, so it is not a GWAS-VCF")
    pairs = [(study, key) for study in studies for key in seen.to_list() or ["LP"]]
    headings = [key if len(studies) == 1 else f"{study}:{key}" for study, key in pairs]
    fields = dict(zip(new_names(table, headings), pairs, strict=True))

    def opened(batch: pl.DataFrame, names: Sequence[str]) -> list[pl.Expr]:
        # The order of the fields can change from row to row, but there are few orders.
        orders = {text: text.split(":") for text in batch[layout].drop_nulls().unique()}

        def value(study: str, key: str) -> pl.Expr:
            indices = {text: keys.index(key) for text, keys in orders.items() if key in keys}
            if not indices:
                return pl.lit(None, pl.String)
            index = column(layout).replace_strict(indices, default=None, return_dtype=pl.Int64)
            return column(study).str.split(":").list.get(index, null_on_oob=True)

        return [value(*fields[name]) for name in names]

    return replace(
        with_derived(table, {name: [layout, study] for name, (study, _) in fields.items()}, opened),
        headings=table.headings + headings,
        # In a VCF, "1,5" is two alleles' values.
        decimal_comma=False,
        aliases={study: name for name, (study, key) in fields.items() if key == "LP"},
    )
