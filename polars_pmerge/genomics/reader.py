"""Read a result file as a stream of checked batches, in bounded memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl

from polars_pmerge.genomics import columns, twins
from polars_pmerge.genomics.columns import PColumn
from polars_pmerge.genomics.files.opening import display_name, open_table
from polars_pmerge.genomics.files.table import FAULT, LINE, Table
from polars_pmerge.genomics.values import SCALES, read_numbers, read_positions, read_pvalues

STANDARD = pl.Schema(
    {"chromosome": pl.String, "position": pl.Int64, "id": pl.String, "neg_log10_p": pl.Float64}
)
ANY_TEST = "any"
_ADDITIVE = "ADD"
_NO_NAME = ["", ".", "NA", "#NA"]


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file. Whatever is None is recognised from the file."""

    p: str | None = None
    scale: str | None = None
    test: str | None = None
    chromosome: str | None = None
    position: str | None = None
    id: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        if self.scale is not None and self.scale not in SCALES:
            raise ValueError(f"the scale must be one of {', '.join(SCALES)}; got {self.scale!r}")


@dataclass
class Report:
    """What was found in one file. It is complete when the last batch has been read."""

    name: str
    pvalues: list[PColumn] = field(default_factory=list)
    rows: int = 0
    missing: int = 0
    zeros: int = 0
    bounds: int = 0
    bad_rows: int = 0
    first_bad_row: str = ""
    test: str | None = None
    tests_seen: dict[str, None] = field(default_factory=dict)
    other_tests: int = 0
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def rows_left_out(self) -> list[str]:
        """Describe the rows that the batches do not hold."""
        lines = []
        if self.other_tests:
            others = [test for test in self.tests_seen if test.upper() != str(self.test).upper()]
            lines.append(
                f"kept the rows with TEST = {self.test} and left out {self.other_tests:,} "
                f"with {columns.listed(others, most=5)}; --test (test=) chooses another"
            )
        if self.bad_rows:
            rows = "1 bad row" if self.bad_rows == 1 else f"{self.bad_rows:,} bad rows"
            lines.append(f"skipped {rows}; the first is {self.first_bad_row}")
        return lines


class Reader:
    """An open result file whose columns have been recognised."""

    def __init__(self, table: Table, options: ReadOptions, report: Report) -> None:
        self.table, self.options, self.report = table, options, report
        report.pvalues = columns.pvalue_columns(table, options.p, options.scale)
        for found in report.pvalues:
            dtype = table.sample.schema[found.name]
            if not (dtype.is_numeric() or dtype in (pl.String, pl.Categorical, pl.Null)):
                raise table.error(f"column {found.name!r} holds {dtype}, not p-values")
        written = table.sample[report.pvalues[0].name].cast(pl.String)
        self._thousands = "." if written.str.contains(",", literal=True).any() else ","
        self.chromosome = self._find(options.chromosome, columns.CHROMOSOME)
        placed = self.chromosome or options.position
        self.position = self._find(options.position, columns.POSITION) if placed else None
        self.ids = [columns.require(table, options.id)] if options.id else columns.id_columns(table)
        self.test_column = columns.first_of(table.columns, ["test"])
        if options.test not in (None, ANY_TEST) and self.test_column is None:
            raise table.error(f"there is no TEST column in which to look for {options.test!r}")

    def keep_tests_apart(self) -> None:
        """Keep every test, unless one was asked for: the caller groups by `test_column`."""
        if self.options.test is None:
            self.test_column = None

    def batches(
        self,
        standard: Sequence[str] = ("neg_log10_p",),
        *,
        own: Mapping[str, str] | None = None,
        numbers: Mapping[str, str] | None = None,
        weights: str | None = None,
    ) -> Iterator[pl.DataFrame]:
        """Yield the good rows, with `neg_log10_p` and the other `standard` columns asked for.

        `own` and `numbers` map names in the result to columns of the file, which come as they
        are or as Float64. The column `weights` comes as `weight`.
        """
        own, numbers = own or {}, dict(numbers or {})
        if weights is not None:
            numbers["weight"] = weights
        wanted = [
            *(found.name for found in self.report.pvalues),
            self.test_column,
            *own.values(),
            *numbers.values(),
            *(self.ids if "id" in standard else ()),
            self.chromosome if {"id", "chromosome"} & {*standard} else None,
            self.position if {"id", "position"} & {*standard} else None,
        ]
        for batch in self.table.batches([name for name in dict.fromkeys(wanted) if name]):
            cells = self._chosen_test(batch)
            pvalues = self._pvalues(cells)
            read = {
                name: read_numbers(cells[source], thousands=self._thousands)
                for name, source in numbers.items()
            }
            if "position" in standard and self.position:
                # A position has no decimals, so between semicolons a point marks thousands.
                mark = "." if self.table.separator == ";" else self._thousands
                read["position"] = read_positions(cells[self.position], thousands=mark)
            faults = [cells[FAULT], pvalues["fault"], *(part["fault"] for part in read.values())]
            if weights is not None:
                faults.append(_weight_faults(read["weight"]["value"], pvalues["value"], weights))
            result = {name: part["value"] for name, part in read.items()}
            result["neg_log10_p"] = pvalues["value"]
            for name in standard:
                if name not in result:
                    result[name] = self._text_column(name, cells)
            result |= {name: cells[source] for name, source in own.items()}
            good = self._good_rows(cells[LINE], faults)
            self._count(pvalues.filter(good))
            yield pl.DataFrame(result).filter(good)
        if self.report.other_tests and not self.report.rows and not self.report.bad_rows:
            raise self._test_error(f"no row has TEST = {self.report.test}")

    def _find(self, given: str | None, keys: Sequence[str]) -> str | None:
        if given is not None:
            return columns.require(self.table, given)
        return columns.first_of(self.table.columns, keys)

    def _pvalues(self, cells: pl.DataFrame) -> pl.DataFrame:
        main, *others = self.report.pvalues
        comma = self.table.decimal_comma
        result = read_pvalues(cells[main.name], main.scale, decimal_comma=comma)
        for other in others:
            second = read_pvalues(cells[other.name], other.scale, decimal_comma=comma)
            pair = cells[main.name], cells[other.name]
            if main.scale == "p" != other.scale:
                result = twins.reconcile(result, second, pair, other.scale)
            else:
                result = twins.compare(result, second)
            differ = result["differ"] & result["fault"].is_null() & cells[FAULT].is_null()
            if differ.any():
                row = differ.arg_true()[0]
                raise self.table.error(
                    f"the columns {columns.listed([found.name for found in self.report.pvalues])} "
                    f"could each be the p-value, and they differ ({main.name} is {pair[0][row]}, "
                    f"{other.name} is {pair[1][row]}); choose one with --p (p=)",
                    cells[LINE][row],
                )
        return result

    def _text_column(self, name: str, cells: pl.DataFrame) -> pl.Series:
        nothing = pl.repeat(None, len(cells), dtype=STANDARD[name], eager=True)
        if name == "position":
            return nothing
        if name == "chromosome":
            return _filled(cells[self.chromosome]) if self.chromosome else nothing
        names = nothing
        for source in self.ids:
            if names.has_nulls():
                names = names.fill_null(_filled(cells[source]))
        if names.has_nulls() and self.chromosome and self.position:
            place = _filled(cells[self.chromosome]) + ":" + _filled(cells[self.position])
            names = names.fill_null(place)
        return names

    def _chosen_test(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Leave out the rows of covariates and of other tests."""
        if self.test_column is None or self.options.test == ANY_TEST:
            return cells
        damaged = cells[FAULT].is_not_null()
        tests = cells[self.test_column].cast(pl.String).fill_null("")
        seen = tests.filter(~damaged).unique(maintain_order=True).to_list()
        if not seen:
            return cells
        if not self.report.tests_seen:
            additive = _ADDITIVE in map(str.upper, seen)
            if self.options.test is None and not additive and self.chromosome is None:
                # This is no GWAS, and its column "test" means something else.
                self.test_column = None
                return cells
            self.report.test = self.options.test or (_ADDITIVE if additive else seen[0])
        self.report.tests_seen |= dict.fromkeys(seen[:100])
        chosen = str(self.report.test).upper()
        if self.options.test is None and chosen != _ADDITIVE and len(self.report.tests_seen) > 1:
            raise self._test_error("the rows belong to several tests, and ADD does not lead them")
        keep = tests.is_in([test for test in seen if test.upper() == chosen]) | damaged
        self.report.other_tests += len(cells) - int(keep.sum())
        return cells.filter(keep)

    def _test_error(self, cause: str) -> ValueError:
        tests = columns.listed(list(self.report.tests_seen))
        return self.table.error(
            f"{cause}; choose one of {tests} with --test (test=), "
            f"or keep them all with {ANY_TEST!r}"
        )

    def _good_rows(self, lines: pl.Series, faults: list[pl.Series]) -> pl.Series:
        fault = pl.select(pl.coalesce(faults)).to_series()
        bad = fault.is_not_null()
        if bad.any():
            row = bad.arg_true()[0]
            if not self.options.skip_bad_rows:
                advice = "--skip-bad-rows (skip_bad_rows=True) goes on past such rows"
                raise self.table.error(f"{fault[row]}; {advice}", lines[row])
            if not self.report.bad_rows:
                self.report.first_bad_row = f"{self.table.unit} {lines[row]}: {fault[row]}"
            self.report.bad_rows += int(bad.sum())
        return ~bad

    def _count(self, pvalues: pl.DataFrame) -> None:
        self.report.rows += len(pvalues)
        self.report.missing += pvalues["value"].null_count()
        self.report.zeros += int(pvalues["value"].is_infinite().sum())
        self.report.bounds += int(pvalues["bound"].sum())


@contextmanager
def open_sumstats(
    path: str,
    options: ReadOptions,
    *,
    name: str | None = None,
    advance: Callable[[int], None] | None = None,
) -> Iterator[Reader]:
    """Open a result file, or standard input as "-". `advance` is told of the bytes read."""
    report = Report(name or display_name(path))
    named = None if options.p is None else columns.key_of(options.p)

    def is_key(heading: str) -> bool:
        if heading == options.p or (named and columns.key_of(heading) == named):
            return True
        return columns.names_pvalue(heading)

    with open_table(
        path, is_key, report.note, name=report.name, sheet=options.sheet, advance=advance
    ) as table:
        yield Reader(table, options, report)


def _filled(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String)
    if cells.dtype.is_float():
        text = text.str.strip_suffix(".0").replace("NaN", None)
    blank = text.is_in(_NO_NAME).fill_null(False)
    return text.set(blank, None) if blank.any() else text


def _weight_faults(weights: pl.Series, pvalues: pl.Series, name: str) -> pl.Series:
    usable = (weights.is_finite() & (weights >= 0)).fill_null(False)
    cause = f"the weight in column {name!r} is missing, negative or infinite"
    return pl.select(pl.when(pvalues.is_not_null() & ~usable).then(pl.lit(cause))).to_series()
