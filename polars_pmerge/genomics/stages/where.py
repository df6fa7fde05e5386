"""`--where`: keep the rows for which a Polars SQL expression on the file's columns is true."""

import re
from itertools import islice, product
from typing import Any

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message
from polars_pmerge.genomics.pipeline import Needs, Phrase, Rows, Stage
from polars_pmerge.genomics.pipeline.selection import check_filter
from polars_pmerge.genomics.record import Reason, RunRecord, Why
from polars_pmerge.genomics.values import as_written, read_names, read_numbers
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.genomics.vocabulary.headings import lookup

_TRUTH = {"true": True, "false": False}
_MOST_TRIALS = 256
# Polars 1.44 reads 1.0e-6, but not 1e-6. The first group passes over what is quoted.
_BARE_MANTISSA = re.compile(r"""('[^']*'|"[^"]*"|`[^`]*`)|(?<![\w.])\d+(?=[eE][+-]?\d+\b)""")
_ORDER_AS_TEXT = re.compile(r"(?i)(<|(?<!<)>|\bbetween)=?\s*'-?[\d.]+(e[+-]?\d+)?'")
_LIST = re.compile(r"(?i)\bIN\s*\(([^)]*)\)")


class Where(Stage):
    def __init__(self, text: str, non_human: bool) -> None:
        self._text, self._non_human = text, non_human
        # Fail before any file is read. Keep only the text: a worker may have another Polars.
        _parsed(text)
        phrase = Message("left out where {text} is not true", text=text)
        self._reason = Reason(Why.WHERE, phrase, shown_if_zero=True)

    def start(self) -> Needs:
        self._expression = _parsed(self._text)
        self._columns = {name: self._column(name) for name in self._expression.meta.root_names()}
        self.file.record.condition_columns += self._columns.values()
        self._schema = self._fitting_schema()
        # In a list such as (1, 'X'), the numbers are compared as text too.
        listed = re.findall(r"(?<![\w.'])\d+(?![\w.'])", " ".join(_LIST.findall(self._text)))
        self._literals = [*re.findall(r"'([^']*)'", self._text), *listed]
        self._literal_of = {
            Chromosomes(self._non_human).plain(spelling): spelling for spelling in self._literals
        }
        self._chromosomes = Chromosomes(self._non_human, self._literal_of)
        needs: Needs = []
        for name, column in self._columns.items():
            is_number = self._schema[name] == pl.Float64 and column != self.file.places.chromosome
            needs += self.file.as_numbers(column) if is_number else [(column, None)]
        return needs

    def process(self, rows: Rows) -> None:
        """A missing value makes the condition false, as in SQL."""
        frame = pl.DataFrame({name: self._values(rows, name) for name in self._columns})
        try:
            holds = frame.select(self._expression).to_series().fill_null(False)
        except pl.exceptions.PolarsError as error:
            raise self._error("{cause}", cause=_first_line(error)) from None
        rows.leave_out(self._reason, ~holds.to_numpy())

    def finish(self) -> None:
        file, unseen = self.file, self.file.record.count(Why.OTHER_TEST)
        if unseen and file.options.test is None and file.test_column in self._columns.values():
            text = "{--where} never saw the {rows:,} rows of other tests; with {--test} any, "
            file.record.add(Kind.WHERE_ON_TESTS, text + "it chooses among them all", rows=unseen)

    def describe(self, record: RunRecord) -> list[Phrase]:
        return [Phrase(f"satisfy {self._text}", is_filter=True)]

    def _error(self, cause: str, /, **values: Any) -> ValueError:
        return self.file.table.error("{--where} {text!r}: " + cause, text=self._text, **values)

    def _column(self, name: str) -> str:
        found = lookup(self.file.table, name)
        if found is None:
            raise self._error(
                "there is no column {name!r} (write 'text' in single quotes, and an \"odd name\" "
                "in double ones); the columns are {columns}",
                name=name,
            )
        check_filter(self.file, found, "where")
        return found

    def _fitting_schema(self) -> pl.Schema:
        """A text file has no types, so try the likely ones until the expression accepts them."""
        failures = []
        for types in islice(product(*map(self._types, self._columns.values())), _MOST_TRIALS):
            schema = pl.Schema(zip(self._columns, types, strict=True))
            try:
                result = pl.DataFrame(schema=schema).clear(1).select(self._expression).dtypes
            except pl.exceptions.PolarsError as error:
                failures.append(_first_line(error))
                continue
            if result != [pl.Boolean] or not self._columns:
                raise self._error("it must be true or false by the columns of each row")
            if not _is_row_by_row(self._expression, schema):
                raise self._error(
                    "it must look at one row at a time, with no AVG, OVER or the like"
                )
            return schema
        raise self._error("{cause}", cause=failures[0])

    def _types(self, column: str) -> list[pl.DataType]:
        """The types that a column might be meant to have, the likeliest first."""
        cells = self.file.table.sample[column]
        if not (cells.dtype.is_numeric() or cells.dtype in (pl.String, pl.Categorical, pl.Null)):
            return [cells.dtype]
        if read_numbers(cells).is_mostly_numbers or column == self.file.places.chromosome:
            return [pl.Float64(), pl.String()]
        if read_names(cells).str.to_lowercase().is_in(list(_TRUTH)).all():
            return [pl.Boolean(), pl.String()]
        return [pl.String()]

    def _values(self, rows: Rows, name: str) -> pl.Series:
        column, wanted = self._columns[name], self._schema[name]
        cells = rows.cells[column]
        if column == self.file.places.chromosome:
            return self._comparable_chromosomes(read_names(cells), wanted == pl.Float64)
        if wanted == pl.Float64:
            return as_written(rows.numbers(column), self.file.table.sample.schema[column])
        if wanted == pl.String:
            return read_names(cells)
        if wanted == pl.Boolean and cells.dtype != pl.Boolean:
            return read_names(cells).str.to_lowercase().replace_strict(_TRUTH, default=None)
        return cells

    def _comparable_chromosomes(self, cells: pl.Series, as_numbers: bool) -> pl.Series:
        """Give each as a number, or as the condition spells it, however the file does."""
        codes = self.file.layout.chromosome_codes

        def respelt(spelling: str) -> str:
            name = self._chromosomes.find(self._chromosomes.decoded(spelling, codes))
            return (
                spelling if name is None or spelling in self._literals else self._literal_of[name]
            )

        spellings = cells.drop_nulls().unique().sort().to_list()
        self._chromosomes.see(spellings)
        new = {
            spelling: self._chromosomes.number(spelling) if as_numbers else respelt(spelling)
            for spelling in spellings
        }
        dtype = pl.Float64 if as_numbers else pl.String
        return cells.replace_strict(new, default=None, return_dtype=dtype)


def _parsed(text: str) -> pl.Expr:
    def error(cause: str, /, **values: str) -> ValueError:
        return ValueError(Message("{--where} {text!r}" + cause, text=text, **values))

    if _ORDER_AS_TEXT.search(text):
        raise error(": write the number without quotes; as text, '100' lies below '20'")
    try:
        expression = pl.sql_expr(_BARE_MANTISSA.sub(lambda m: m[1] or f"{m[0]}.0", text))
    except pl.exceptions.PolarsError as failure:
        raise error(" is no SQL expression: {cause}", cause=_first_line(failure)) from None
    # SQL takes a stray last word for an alias.
    meta = expression.meta
    if meta.has_multiple_outputs() or not meta.undo_aliases().meta.eq(expression):
        raise error(" must be one condition, on columns that it names")
    return expression


def _first_line(error: Exception) -> str:
    return str(error).strip().splitlines()[0]


def _is_row_by_row(expression: pl.Expr, schema: pl.Schema) -> bool:
    """Rows come in batches, so a condition must not depend on other rows.

    Ask Polars' optimiser: it moves a filter ahead of an expression only if that is so.
    """
    rows = pl.LazyFrame(schema={**schema, "__other": pl.Boolean})
    query = rows.with_columns(expression.alias("__result")).filter("__other")
    return not query.explain().lstrip().startswith("FILTER")
