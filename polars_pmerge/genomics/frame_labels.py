"""`by_window`, `by_region` and `by_set`: repeat each row of a frame once for each of its groups."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar, cast

import numpy as np
import polars as pl
import polars.selectors as cs

from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.frames import unflatten
from polars_pmerge.genomics.builds.gene_ends import genome_of
from polars_pmerge.genomics.builds.markers import Sightings
from polars_pmerge.genomics.gene_files.annotation import GeneOptions, read_annotation
from polars_pmerge.genomics.groups.flanks import Flanks
from polars_pmerge.genomics.groups.loci import Grouping, Intervals, Loci, strays_of, warn_of_strays
from polars_pmerge.genomics.groups.matching import Matching
from polars_pmerge.genomics.groups.regions import Regions
from polars_pmerge.genomics.groups.sets import Sets
from polars_pmerge.genomics.groups.windows import Windows
from polars_pmerge.genomics.keywords import RegionSource, SetSource, texts
from polars_pmerge.genomics.set_files.set_lists import read_sets
from polars_pmerge.genomics.values import read_names, read_positions
from polars_pmerge.genomics.vocabulary.builds import build_in
from polars_pmerge.genomics.vocabulary.genomes import Genome, compare_builds
from polars_pmerge.genomics.vocabulary.headings import first_of, gene_columns
from polars_pmerge.numerics import Ints, sorted_pairs
from polars_pmerge.tables import first_fault, set_aside

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
_FindMembers = Callable[..., Iterable[Members]]
"""Takes a Series for each of the columns that it needs."""


def by_window(
    frame: Frame,
    size: int | str,
    step: int | str | None = None,
    *,
    chromosome: str | None = None,
    position: str | None = None,
    non_human: bool = False,
) -> Frame:
    """Label each row with every window that covers it, ready for `group_by`.

    Parameters
    ----------
    frame
        A DataFrame or LazyFrame with a chromosome and a 1-based position, in any order.
    size, step
        In base pairs, or as text such as "100kb". Window i, from 0, covers i·step + 1 to
        i·step + size. The step defaults to the size.
    chromosome, position
        The names of these columns, where they are not recognised.
    non_human
        Chromosomes 23 and 24 are autosomes, as in cattle, and not X and Y.

    Returns
    -------
    DataFrame or LazyFrame
        A row for each variant and window, with `chrom`, `start` and `end` (1-based, inclusive)
        added. `chrom` has one spelling for each chromosome: "1" for "chr1", "X" for "23". A row
        in no window is left out. A column that had one of these names gains "_original".

    Examples
    --------
    >>> variants = pl.DataFrame({"chromosome": ["chr1", "1"], "position": [100, 101]})
    >>> by_window(variants, 200, step=100)
    shape: (3, 5)
    ┌────────────┬──────────┬───────┬───────┬─────┐
    │ chromosome ┆ position ┆ chrom ┆ start ┆ end │
    │ ---        ┆ ---      ┆ ---   ┆ ---   ┆ --- │
    │ str        ┆ i64      ┆ str   ┆ i64   ┆ i64 │
    ╞════════════╪══════════╪═══════╪═══════╪═════╡
    │ chr1       ┆ 100      ┆ 1     ┆ 1     ┆ 200 │
    │ 1          ┆ 101      ┆ 1     ┆ 1     ┆ 200 │
    │ 1          ┆ 101      ┆ 1     ┆ 101   ┆ 300 │
    └────────────┴──────────┴───────┴───────┴─────┘
    """
    return _by_place(frame, Windows.of(size, step, non_human), chromosome, position, Notes())


def by_region(
    frame: Frame,
    regions: RegionSource,
    flank: int | str = 0,
    *,
    upstream: int | str | None = None,
    downstream: int | str | None = None,
    region_name: str | None = None,
    gene_type: str | Sequence[str] | None = None,
    regions_format: str | None = None,
    chromosome: str | None = None,
    position: str | None = None,
    non_human: bool = False,
    sheet: str | None = None,
    region_field: str | Sequence[str] | None = None,
) -> Frame:
    """Label each row with every region that covers it, ready for `group_by`.

    Parameters
    ----------
    frame
        A DataFrame or LazyFrame with a chromosome and a 1-based position, in any order.
    regions
        A file, compressed or not: BED, GTF, GFF3, MAGMA's gene.loc, one of UCSC's gene tables, or
        a table whose header names a chromosome, a start and an end. Or a frame with `chrom`,
        `start`, `end` and optionally `name` and `strand`, which is 0-based and half-open like BED.
        "chr1" matches "1"; X, Y and MT match 23, 24 and M.
    flank
        How far beyond each end a variant still counts, in base pairs or as text such as "10kb".
    upstream, downstream
        The same for one side, by the gene's strand.
    region_name
        The attribute or column that names a region, such as "gene_id". By default it is the
        gene's symbol, else its id.
    gene_type
        Keep only the genes of this type or these, such as "protein_coding".
    regions_format
        "bed", "gtf", "gff3", "gene.loc", "ucsc" or "table", where the content misleads. "bed" and
        "ucsc" count from 0, the others from 1.
    chromosome, position
        The names of these columns in `frame`, where they are not recognised.
    non_human
        Chromosomes 23 and 24 are autosomes, as in cattle, and not X and Y.
    sheet
        The sheet of a workbook in which several fit.
    region_field
        Add this attribute or column of the regions, such as "gene_id", or these, as text.

    Returns
    -------
    DataFrame or LazyFrame
        A row for each variant and region, with the region's `chrom`, `start` and `end` (1-based,
        inclusive, without the flank) and its name as `region`. A row in no region is left out.
        A column that had one of these names gains "_original".

    Examples
    --------
    >>> variants = pl.DataFrame({"chromosome": ["1", "1", "23"], "position": [100, 101, 7]})
    >>> genes = pl.DataFrame(
    ...     {"chrom": ["chr1", "chrX"], "start": [100, 0], "end": [200, 50], "name": ["A", "B"]}
    ... )
    >>> by_region(variants, genes)
    shape: (2, 6)
    ┌────────────┬──────────┬───────┬───────┬─────┬────────┐
    │ chromosome ┆ position ┆ chrom ┆ start ┆ end ┆ region │
    │ ---        ┆ ---      ┆ ---   ┆ ---   ┆ --- ┆ ---    │
    │ str        ┆ i64      ┆ str   ┆ i64   ┆ i64 ┆ str    │
    ╞════════════╪══════════╪═══════╪═══════╪═════╪════════╡
    │ 1          ┆ 101      ┆ chr1  ┆ 101   ┆ 200 ┆ A      │
    │ 23         ┆ 7        ┆ chrX  ┆ 1     ┆ 50  ┆ B      │
    └────────────┴──────────┴───────┴───────┴─────┴────────┘
    """
    flanks, notes = Flanks.of(flank, upstream, downstream), Notes()
    options = GeneOptions.of(regions_format, region_name, gene_type, sheet, region_field)
    genes = read_annotation(regions, options, notes)
    groups = Regions(genes, flanks, non_human, notes)
    return _by_place(frame, groups, chromosome, position, notes, genome_of(genes, non_human))


def by_set(
    frame: Frame,
    sets: SetSource,
    *,
    id: str | None = None,
    sheet: str | None = None,
    sets_format: str | None = None,
) -> Frame:
    """Label each row with every set that lists its id, ready for `group_by`.

    Parameters
    ----------
    frame
        A DataFrame or LazyFrame with an id for each row, such as an rsID or a gene's name.
    sets
        A file, compressed or not: MAGMA's genes.annot or gene sets, regenie's set list, GMT, GAF,
        Reactome's tables, scDRS's .gs, or a table of set and member. Or a frame of `set` and
        `member`, or a dictionary of lists. Ids must match exactly, but for Ensembl's versions. A
        row such as "rs1,rs2" or "rs1;rs2" joins each set that lists the whole or either id, and no
        row counts twice in a set.
    id
        The column of ids in `frame`. Without it, a row that no set lists by its usual id is tried
        by its columns of genes.
    sheet
        The sheet of a workbook in which several fit.
    sets_format
        "gmt", "magma", "annot", "regenie", "gaf", "set-member" or "member-set", where the content
        misleads. The last two take a table's first two columns, and either cell may be a list.

    Returns
    -------
    DataFrame or LazyFrame
        A row for each row and set, with the set's name as `set`. A row in no set is left out.
        A column that had this name gains "_original".

    Warns
    -----
    UserWarning
        If almost no id of a DataFrame matched. Their number goes to the logger "polars_pmerge".
        Also if a description in a GMT file is the id of a row, and so may be a member.

    Examples
    --------
    >>> variants = pl.DataFrame({"rsid": ["rs1", "rs2", "rs3"], "p": [0.01, 0.04, 0.5]})
    >>> by_set(variants, {"A": ["rs1", "rs2"], "B": ["rs2", "rs9"]})
    shape: (3, 3)
    ┌──────┬──────┬─────┐
    │ rsid ┆ p    ┆ set │
    │ ---  ┆ ---  ┆ --- │
    │ str  ┆ f64  ┆ str │
    ╞══════╪══════╪═════╡
    │ rs1  ┆ 0.01 ┆ A   │
    │ rs2  ┆ 0.04 ┆ A   │
    │ rs2  ┆ 0.04 ┆ B   │
    └──────┴──────┴─────┘
    """
    schema, notes = frame.collect_schema(), Notes()
    genes: list[str] = [] if id else gene_columns(schema)
    columns = list(dict.fromkeys([_column(schema, id, "id", "id_in_frame"), *genes]))
    groups = Sets(read_sets(sets, texts("sheet", sheet), notes, sets_format))

    def members(*cells: pl.Series) -> list[Members]:
        matching = Matching(groups, notes)
        found = list(matching.members(list(map(read_names, cells))))
        if isinstance(frame, pl.DataFrame):
            matching.report(columns)
        notes.announce()
        return found

    notes.announce()
    return _with_labels(frame, groups, columns, members)


def _by_place(
    frame: Frame,
    groups: Intervals,
    chromosome: str | None,
    position: str | None,
    notes: Notes,
    genome: Genome | None = None,
) -> Frame:
    notes.announce()
    schema, resolver = frame.collect_schema(), groups.chromosomes
    inputs = (
        _column(schema, chromosome, "chromosome", "gene_chromosome"),
        _column(schema, position, "position", "position"),
    )
    # A lazy query shows only a batch at a time, whose counts would mislead.
    counted = isinstance(frame, pl.DataFrame)

    def members(chromosomes: pl.Series, cells: pl.Series) -> Iterable[Members]:
        positions = read_positions(cells)
        if bad := first_fault(positions.faults):
            raise ValueError(bad[1])
        loci = Loci.of(chromosomes, positions.values)
        strays = strays_of(loci, groups)
        new = {spelling: rows for spelling, rows in strays.items() if spelling not in resolver.seen}
        resolver.see(loci.spellings)
        resolver.warn_of_pooled(notes)
        if genome and not notes.of_kind(Kind.BUILDS_DIFFER):
            sightings = Sightings()
            if not resolver.non_human:
                sightings.add(loci)
            rows = Genome("the frame", build_in(inputs[1]), loci.reach(), sightings.shown)
            compare_builds([rows, genome], resolver.non_human, notes)
        warn_of_strays(new, notes, counted=counted)
        notes.announce()
        return groups.members(loci)

    return _with_labels(frame, groups, inputs, members)


def _with_labels(
    frame: Frame, groups: Grouping, inputs: Sequence[str], members: _FindMembers
) -> Frame:
    """Repeat each row once for each group in which `members` finds it by its `inputs`."""
    names = frame.collect_schema().names()
    labels = groups.labels(pl.DataFrame(schema=groups.keys), ()).schema
    label = partial(_lists_of_labels, groups, members)
    lists: pl.Series | pl.Expr
    if isinstance(frame, pl.DataFrame):
        lists = label([frame[name] for name in inputs])
    else:
        # As an expression, so that a scan reads only the columns and rows that the query uses.
        selected = [cs.by_name(name) for name in inputs]
        lists = pl.map_batches(selected, label, pl.List(pl.Struct(labels)), is_elementwise=True)
    spare = set_aside(names, ["labels"]).get("labels", "labels")
    both = frame.with_columns(lists.alias(spare)).rename(set_aside(names, labels.names()))
    return both.explode(spare, empty_as_null=False).unnest(spare)


def _lists_of_labels(
    groups: Grouping, members: _FindMembers, batch: Sequence[pl.Series]
) -> pl.Series:
    nowhere = Members(pl.DataFrame(schema=groups.keys), np.arange(0), np.arange(0))
    found = [nowhere, *members(*batch)]
    labels = groups.labels(pl.concat(part.keys for part in found), ())
    lengths = np.concatenate([part.lengths for part in found])
    rows = np.concatenate([cast(Ints, part.order) for part in found])
    owners = np.repeat(np.arange(len(lengths)), lengths)
    # Groups that do not overlap leave sorted rows in their order.
    if (rows[1:] < rows[:-1]).any():
        rows, owners = sorted_pairs(rows, owners)
    return unflatten(labels[owners].to_struct(), np.bincount(rows, minlength=len(batch[0])))


def _column(schema: pl.Schema, given: str | None, keyword: str, role: str) -> str:
    name = given or (keyword if keyword in schema else first_of(schema.names(), role))
    if name is None or name not in schema:
        cause = "the frame has no {keyword} column" + (" {given!r}" if given else "")
        cause += "; name one of {columns} with {keyword}="
        raise ValueError(Message(cause, keyword=keyword, given=given, columns=schema.names()))
    return name
