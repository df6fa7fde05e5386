"""GWAS-VCF: open the colon-separated fields of each study's column into columns of their own."""

from collections.abc import Iterator, Sequence

import polars as pl

from polars_pmerge.genomics.files.table import FAULT, LINE, Table, column, unique_names

_FIXED = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def is_vcf(table: Table) -> bool:
    return [heading.lstrip("#").upper() for heading in table.headings[: len(_FIXED)]] == _FIXED


def with_study_fields(table: Table) -> Table:
    """Add a column for each field: `LP`, or `STUDY:LP` if the file holds several studies."""
    layout, studies = table.columns[len(_FIXED) - 1], table.columns[len(_FIXED) :]
    seen = table.sample[layout].drop_nulls().str.split(":").explode().unique(maintain_order=True)
    if not studies or (len(seen) and "LP" not in seen):
        raise table.error("this VCF has no LP field, so it is not a GWAS-VCF")
    pairs = [(study, key) for study in studies for key in seen.to_list() or ["LP"]]
    headings = table.headings + [
        key if len(studies) == 1 else f"{study}:{key}" for study, key in pairs
    ]
    fields = dict(zip(unique_names(headings)[len(table.columns) :], pairs, strict=True))

    def opened(batch: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
        # The order of the fields can change from row to row, but there are few orders.
        orders = {text: text.split(":") for text in batch[layout].drop_nulls().unique()}

        def value(study: str, key: str) -> pl.Expr:
            places = {text: keys.index(key) for text, keys in orders.items() if key in keys}
            if not places:
                return pl.lit(None, pl.String)
            place = column(layout).replace_strict(places, default=None, return_dtype=pl.Int64)
            return column(study).str.split(":").list.get(place, null_on_oob=True)

        return batch.with_columns(value(*fields[name]).alias(name) for name in names)

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        inner = [name for name in wanted if name in fields]
        outer = [fields[name][0] if name in fields else name for name in wanted]
        for batch in table.batches(list(dict.fromkeys([layout, *outer]))):
            yield opened(batch, inner)[[*wanted, LINE, FAULT]]

    return Table(
        table.name,
        headings,
        opened(table.sample, list(fields)),
        batches,
        # In a VCF, "1,5" is two alleles' values.
        decimal_comma=False,
        aliases={study: name for name, (study, key) in fields.items() if key == "LP"},
    )
