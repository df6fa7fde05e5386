"""Read lists of ids: MAGMA's and regenie's files, GMT, or a table of set and member."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.genomics.keywords import path_of
from polars_pmerge.genomics.set_files.gmt_or_magma import are_members, doubtful_descriptions
from polars_pmerge.genomics.values import read_names
from polars_pmerge.genomics.vocabulary.chromosomes import CHROMOSOME_PATTERN
from polars_pmerge.genomics.vocabulary.headings import HEADINGS, first_of, key_of
from polars_pmerge.numerics import map_ahead
from polars_pmerge.tables import (
    LINE,
    Block,
    LineFile,
    open_lines,
    separator_of,
    split,
)

SetSource = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | Mapping[str, Iterable[str]]


@dataclass(frozen=True)
class SetLists:
    sets: pl.DataFrame
    """`set` and the list of its `members`. A set may have several rows."""
    file: str | None = None
    descriptions: pl.Series | None = None
    """The second fields of a GMT file, which may be members after all."""
    may_be_backwards: bool = False
    """Whether it is a table with no header. With MAGMA's col=1,2, the member comes first."""


@dataclass(frozen=True)
class _ListFormat:
    """A format with one line for each set, whose first field is the set's name."""

    title: str
    pattern: str
    members_from: int
    """The number of fields before the first member."""
    separators: Sequence[str]
    """What separates its fields, besides a tab."""
    telling_pattern: str = ""
    """What most lines must look like, where `pattern` is too wide to recognise a file by."""


# H-MAGMA's recipe lists the ids as R prints them, with ", ", before it puts tabs there.
_ANNOT = _ListFormat(
    "MAGMA's genes.annot", r"^\s*\S+\s+[^\s:]+:[-\d.e+]+:[\d.e+]+(\s|$)", 2, (", ", " ")
)
# regenie's read_setlist splits at tabs, spaces and commas alike. A line of nothing but numbers is
# more likely a set of Entrez ids.
_PLACE = rf"^\s*[^\s,]+[\s,]+(\d+|chr\w+|{CHROMOSOME_PATTERN})[\s,]+\d[\d.e+]*"
_SET_LIST = _ListFormat(
    "regenie's set list", rf"{_PLACE}[\s,]+\S", 3, " ,", rf"{_PLACE}([\s,]+\S*[^\s\d,]|\s+\d+,)"
)
_GMT = _ListFormat("GMT", r"^[^\t]+\t", 2, "")
# MAGMA's --set-annot, without col=.
_GENE_SETS = _ListFormat("MAGMA's gene sets", r"^\s*\S+\s+\S", 1, " ")
_KNOWN_FORMATS = (
    "sets come as MAGMA's gene sets or genes.annot, regenie's set list, GMT, or a table of set "
    "and member"
)
# The roles of headings, from the outermost in: a set holds genes, and a gene holds variants.
_ROLES = ("set", "gene", "member")
_MOST_HEADINGS = 50

_text = pl.col("text")


def read_sets(source: SetSource, sheets: Sequence[str], notes: Notes) -> SetLists:
    if isinstance(source, Mapping):
        if any(isinstance(ids, str) or not isinstance(ids, Iterable) for ids in source.values()):
            raise ValueError("each set needs a list of ids, not one string or value")
        lists = [list(map(str, members)) for members in source.values()]
        schema = pl.Schema({"set": pl.String(), "members": pl.List(pl.String)})
        return SetLists(pl.DataFrame({"set": list(map(str, source)), "members": lists}, schema))
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        frame = source.lazy().collect()
        pair = _set_and_member(frame.columns)
        if pair is None:
            cause = "a frame of sets needs the columns set and member; it has {names}"
            raise ValueError(Message(cause, names=frame.columns))
        return SetLists(_with_lists_split(_from_pairs(frame, pair)))
    name = path_of(source, "sets", ", a frame or a dictionary of lists")
    with open_lines(name, notes.about(name), sheets) as file:
        title, found = _from_file(file)
    sets, ids = found.sets["set"].n_unique(), found.sets["members"].list.len().sum()
    text = "read as {title}: {sets:,} sets that list {ids:,} ids"
    file.notes.note("sets_format", text, title=title, sets=sets, ids=ids)
    return found


def _from_file(file: LineFile) -> tuple[str, SetLists]:
    lines = file.top.filter(file.is_data)["text"].str.strip_chars()
    if not file.is_text:
        return _from_table(file)
    if lines.is_empty():
        raise InvalidFileError(f"{file.name}: the file holds no sets")
    separator = separator_of(lines[0], fields=2)
    cells = lines.to_frame().select(split(_text, separator)).to_series()
    headings = [sum(map(_is_heading, row.head(_MOST_HEADINGS))) for row in cells.head(10)]
    if max(headings) > 1 or (headings[0] and len(cells[0]) == 2 == len(cells[-1])):
        return _from_table(file)
    for known in (_ANNOT, _SET_LIST):
        if 2 * lines.str.contains(known.telling_pattern or known.pattern).sum() > len(lines):
            return _from_lists(file, known)
    if (cells.list.len() == 2).all():
        pairs = _from_bare_pairs(file, separator)
        return "a table of set and member", SetLists(pairs, may_be_backwards=True)
    if 2 * lines.str.contains(_GMT.pattern).sum() >= len(lines):
        known, names = _GMT, cells.list.first()
    else:
        known, names = _GENE_SETS, lines.str.extract(r"^(\S+)\s+[^,;]+$").drop_nulls()
    # If the names repeat, the lines are not one for each set, so this must be a table.
    return _from_lists(file, known) if 2 * names.n_unique() > len(lines) else _from_table(file)


def _is_heading(heading: str) -> bool:
    return any(key_of(heading) in HEADINGS[role] for role in _ROLES)


def _set_and_member(names: Sequence[str]) -> tuple[str, str] | None:
    found = [first_of(names, role) for role in _ROLES]
    if len(known := [name for name in found if name]) > 1:
        # Beside set and gene, a column "id" may be anything.
        return known[0], known[1 if key_of(known[-1]) == "id" else -1]
    if len(names) != 2:
        return None
    backwards = names[1] == found[0] or names[0] == found[2] or names[0] == found[1]
    return (names[1], names[0]) if backwards else (names[0], names[1])


def _from_table(file: LineFile) -> tuple[str, SetLists]:
    with file.table(_is_heading) as table:
        pair = _set_and_member(table.columns) if any(map(_is_heading, table.columns)) else None
        if pair is None:
            raise table.error(
                "a file that begins with {columns:5} fits no format; " + _KNOWN_FORMATS
            )
        title = "a table of set ({}) and member ({})".format(*pair)
        parts = itertools.chain([table.sample.clear()], table.sound_batches(pair))
        sets = pl.concat(_from_pairs(part, pair) for part in parts)
        return title, SetLists(_with_lists_split(sets))


def _from_bare_pairs(file: LineFile, separator: str) -> pl.DataFrame:
    def read(block: Block) -> pl.DataFrame:
        cells = split(_text.str.strip_chars(), separator, quoted=b'"' in block[1])
        rows = file.data_lines(block).with_columns(cells)
        if len(damaged := rows.filter(_text.list.len() != 2)):
            raise InvalidFileError(
                f"{file.name}, line {damaged[LINE][0]}: expected a set and a member"
            )
        pairs = rows.select(set=_text.list.first(), member=_text.list.last())
        return _from_pairs(pairs.select(pl.all().str.strip_chars()), ("set", "member"))

    return _with_lists_split(pl.concat(map_ahead(read, file.blocks)))


def _from_pairs(frame: pl.DataFrame, pair: tuple[str, str]) -> pl.DataFrame:
    rows = pl.DataFrame({"set": frame[pair[0]], "members": frame[pair[1]]})
    if rows.schema["members"].is_nested():
        rows = rows.explode("members", empty_as_null=False)
    # VEP gives "-" as the gene of a variant that has none.
    rows = pl.DataFrame(list(map(read_names, rows))).drop_nulls()
    return rows.group_by("set").agg("members").filter(pl.col("set") != "-")


def _with_lists_split(sets: pl.DataFrame) -> pl.DataFrame:
    """Split cells such as "a,b" if each set has just one. In any other table, "a,b" is one id."""
    if (sets["members"].list.len() > 1).any() or sets["set"].is_duplicated().any():
        return sets
    return sets.with_columns(pl.col("members").list.first().str.extract_all(r"[^,;|\s]+"))


def _from_lists(file: LineFile, known: _ListFormat) -> tuple[str, SetLists]:
    def read(block: Block) -> pl.DataFrame:
        data, lines = block[1], file.data_lines(block)
        if len(damaged := lines.filter(~_text.str.contains(known.pattern))):
            raise InvalidFileError(
                f"{file.name}, line {damaged[LINE][0]}: this is no line of {known.title}"
            )
        text = _text
        for mark in known.separators:
            text = text.str.replace_all(mark, "\t", literal=True) if mark.encode() in data else text
        lines = lines.select(text.str.strip_chars())
        cells = _text.str.split("\t")
        if known == _GMT:
            cells = cells.list.eval(pl.element().str.strip_chars(' "'))
        elif lines["text"].str.contains("\t\t", literal=True).any():
            cells = _text.str.replace_all("\t+", "\t").str.split("\t")
        return lines.select(cells).select(
            set=_text.list.first(),
            second=_text.list.get(1, null_on_oob=True).fill_null(""),
            members=_text.list.slice(known.members_from),
        )

    sets = pl.concat(map_ahead(read, file.blocks))
    if known != _GMT:
        return known.title, SetLists(sets.drop("second"))
    if ".gmt" not in file.path.name.lower() and are_members(sets):
        return _GENE_SETS.title, SetLists(
            sets.select("set", members=pl.concat_list("second", "members"))
        )
    return known.title, SetLists(sets.drop("second"), file.name, doubtful_descriptions(sets))
