"""How `pmerge merge` groups rows: short keys on the way in, labels and order on the way out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from polars_pmerge.genomics import columns
from polars_pmerge.genomics.chromosomes import genomic_ranks, standard_name
from polars_pmerge.genomics.reader import Reader, Report
from polars_pmerge.genomics.regions import Regions
from polars_pmerge.genomics.windows import Windows

_NUMBERED = ("file", "start", "region")


@dataclass
class Tally:
    """What became of one file's rows."""

    report: Report
    unplaced: int = 0
    outside: int = 0
    outside_with_pvalue: int = 0
    spellings: dict[str, str] = field(default_factory=dict)
    """How the file first wrote each chromosome."""


@dataclass(frozen=True)
class Grouping:
    by: Sequence[str] = ()
    by_file: bool = False
    places: Windows | Regions | None = None

    @property
    def keys(self) -> list[str]:
        """The columns of `batches` that make a group."""
        file = ["file"] if self.by_file else []
        if self.places is None:
            return [*file, *self._by_keys]
        place = ["chrom", "start"] if isinstance(self.places, Windows) else ["region"]
        return [*file, *self._by_keys, *place]

    @property
    def _by_keys(self) -> list[str]:
        return [f"by{index}" for index in range(len(self.by))]

    def batches(
        self, reader: Reader, file: int, weights: str | None, tally: Tally
    ) -> Iterator[pl.DataFrame]:
        """Yield `keys`, `neg_log10_p`, `id` and perhaps `weight`, a row for each group it is in."""
        sources = [_by_column(reader, name) for name in self.by]
        weights = None if weights is None else columns.require(reader.table, weights)
        if self.places is not None and not (reader.chromosome and reader.position):
            raise reader.table.error(
                "windows and regions need a chromosome and a position; name them with --chrom and "
                f"--pos, or group with --by; the columns are {columns.listed(reader.table.columns)}"
            )
        if self.places is not None:
            reader.report.note(f"places from columns {reader.chromosome} and {reader.position}")
        if reader.test_column in sources:
            reader.keep_tests_apart()
        place = [] if self.places is None else ["chromosome", "position"]
        values = ["neg_log10_p", "id", *([] if weights is None else ["weight"])]
        number = pl.lit(file, pl.UInt32).alias("file")
        own = dict(zip(self._by_keys, sources, strict=True))
        for batch in reader.batches(["id", *place], own=own, weights=weights):
            rows = batch.with_columns(number, pl.col(self._by_keys).cast(pl.String))
            for piece in self._placed(rows, tally):
                yield piece.select(*self.keys, *values)
        if self.keys == ["file"] and not reader.report.rows:
            # A file with no rows is still a group, of no p-values.
            schema = {name: pl.String if name == "id" else pl.Float64 for name in values}
            yield pl.DataFrame(schema=schema).clear(1).select(number, *values)

    def _placed(self, rows: pl.DataFrame, tally: Tally) -> Iterator[pl.DataFrame]:
        if self.places is None:
            yield rows
            return
        placed = rows.filter(pl.col("chromosome").is_not_null(), pl.col("position") > 0)
        tally.unplaced += len(rows) - len(placed)
        chromosomes, positions = placed["chromosome"], placed["position"]
        for spelling in chromosomes.unique(maintain_order=True):
            tally.spellings.setdefault(standard_name(spelling), spelling)
        if isinstance(self.places, Windows):
            matches = self.places.match(chromosomes, positions)
        else:
            matches = (
                (pl.Series(variants), pl.DataFrame({"region": regions}))
                for variants, regions in self.places.pairs(chromosomes, positions)
            )
        outside = np.ones(len(placed), dtype=np.bool_)
        carried = placed.drop("chromosome", "position")
        for variants, labels in matches:
            outside[variants.to_numpy()] = False
            # A place that has no p-value is not listed, whether or not it has variants.
            yield carried[variants].hstack(labels).drop_nulls("neg_log10_p")
        tally.outside += int(outside.sum())
        tally.outside_with_pvalue += placed["neg_log10_p"].filter(outside).count()

    def labelled(self, result: pl.DataFrame, tallies: Sequence[Tally]) -> pl.DataFrame:
        """Sort the groups, and put their labels in place of `keys`."""
        # With no rows at all, the driver cannot know the keys' types.
        result = result.cast({key: pl.Int64 for key in self.keys if key in _NUMBERED})
        order: list[pl.Expr] = [pl.col("file")] if self.by_file else []
        for key, name in zip(self._by_keys, self.by, strict=True):
            if columns.key_of(name) in columns.CHROMOSOME:
                order.append(_genomic_order(result[key]))
            order += [pl.col(key).cast(pl.Float64, strict=False), pl.col(key)]
        if isinstance(self.places, Windows):
            order += [_genomic_order(result["chrom"]), pl.col("start")]
        elif self.places is not None:
            order.append(pl.col("region"))
        if order:
            result = result.sort(order, nulls_last=True, maintain_order=True)

        files = pl.Series("file", [tally.report.name for tally in tallies])
        first = [files.gather(result["file"])] if self.by_file else []
        place, values = self._place_labels(result, tallies), result.drop(self.keys)
        taken = {series.name for series in (*first, *place, *values)}
        for key, name in zip(self._by_keys, self.by, strict=True):
            while name in taken:
                name += "_original"
            taken.add(name)
            first.append(result[key].alias(name))
        return pl.DataFrame([*first, *place, *values])

    def _place_labels(self, result: pl.DataFrame, tallies: Sequence[Tally]) -> pl.DataFrame:
        if self.places is None:
            return pl.DataFrame()
        if isinstance(self.places, Regions):
            return self.places.labels[result["region"]]
        spellings: Mapping[str, str] = {
            name: spelling for tally in tallies[::-1] for name, spelling in tally.spellings.items()
        }
        start = pl.col("start")
        return result.select(
            pl.col("chrom").replace(spellings), start, end=start + (self.places.size - 1)
        )


def _by_column(reader: Reader, name: str) -> str:
    """Find a column of `--by`. Any name for the chromosome or the variant's id will do."""
    found, key = columns.lookup(reader.table, name), columns.key_of(name)
    if found is None and key in columns.CHROMOSOME:
        found = reader.chromosome
    if found is None and key == "position":
        found = reader.position
    if found is None and key == "id":
        found = next(iter(reader.ids), None)
    found = found or columns.require(reader.table, name)
    if (dtype := reader.table.sample.schema[found]).is_nested():
        raise reader.table.error(f"column {found!r} holds {dtype}, which cannot name a group")
    return found


def _genomic_order(chromosomes: pl.Series) -> pl.Expr:
    ranks = genomic_ranks(chromosomes.drop_nulls().unique())
    return pl.col(chromosomes.name).replace_strict(ranks, default=None, return_dtype=pl.Int64)
