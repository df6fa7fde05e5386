"""`merge_sumstats`: from result files to one p-value for each group, window or region."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

import polars as pl

from polars_pmerge._errors import GroupTooLargeError
from polars_pmerge._wording import Message
from polars_pmerge.engine import DEFAULT_MEMORY_LIMIT
from polars_pmerge.genomics.gene_files.annotation import GeneOptions, RegionSource, read_annotation
from polars_pmerge.genomics.group_sizes import GroupSizes
from polars_pmerge.genomics.groups.flanks import Flanks
from polars_pmerge.genomics.groups.regions import Regions
from polars_pmerge.genomics.groups.sets import Sets
from polars_pmerge.genomics.groups.windows import Windows
from polars_pmerge.genomics.keywords import (
    at_most_one,
    methods_of,
    only_with,
    paths_of,
    refuse_frame,
    require_text,
    texts,
)
from polars_pmerge.genomics.pipeline import Stage
from polars_pmerge.genomics.record import FileRecord, RunRecord
from polars_pmerge.genomics.report.run import Run
from polars_pmerge.genomics.report.writing import check_reports, is_page, write_reports
from polars_pmerge.genomics.result_files.result_file import ReadOptions
from polars_pmerge.genomics.result_table import adjustment, result_columns, with_plain_pvalues
from polars_pmerge.genomics.running import FilePlan, jobs_of, merge_files
from polars_pmerge.genomics.set_files.id_lists import IdSource, read_ids
from polars_pmerge.genomics.set_files.set_lists import SetSource, read_sets
from polars_pmerge.genomics.stages.assign import Assign, AssignById, AssignByPlace, By
from polars_pmerge.genomics.stages.exclude import Exclude, exclusions
from polars_pmerge.genomics.stages.extract import Extract
from polars_pmerge.genomics.stages.frequency import MafWeights, MinMaf
from polars_pmerge.genomics.stages.preview import KeepPreview
from polars_pmerge.genomics.stages.second_merge import WatchSecondMerge
from polars_pmerge.genomics.stages.weights import Weights
from polars_pmerge.genomics.stages.where import Where
from polars_pmerge.genomics.vocabulary.genomes import Genome, warn_of_builds
from polars_pmerge.methods import Dependence, MethodLike, require_one_of
from polars_pmerge.tables import FilePath

if TYPE_CHECKING:
    from distributed import Client

# These say how the caller takes the result, and have no bearing on it.
_UNRECORDED = ("result_scale", "report", "client", "progress")


def merge_sumstats(
    files: FilePath | Sequence[FilePath],
    *,
    by: str | Sequence[str] | None = None,
    by_each: str | None = None,
    by_file: bool = False,
    window: int | str | None = None,
    step: int | str | None = None,
    regions: RegionSource | None = None,
    flank: int | str | None = None,
    upstream: int | str | None = None,
    downstream: int | str | None = None,
    region_name: str | None = None,
    gene_type: str | Sequence[str] | None = None,
    regions_format: str | None = None,
    region_field: str | Sequence[str] | None = None,
    sets: SetSource | None = None,
    sets_format: str | None = None,
    min_k: int | None = None,
    max_k: int | None = None,
    exclude: RegionSource | Sequence[RegionSource] | None = None,
    extract: IdSource | None = None,
    where: str | Sequence[str] | None = None,
    min_maf: float | None = None,
    maf: str | None = None,
    method: MethodLike | Sequence[MethodLike] = "harmonic",
    dependence: Dependence | Sequence[Dependence] | None = None,
    weights: str | None = None,
    maf_weights: str | Sequence[float] | None = None,
    cap: float | None = None,
    at_least: int | None = None,
    adjust: str | None = None,
    statistic: bool = False,
    p: str | Sequence[str] | None = None,
    scale: str | None = None,
    test: str | None = None,
    chromosome: str | None = None,
    position: str | None = None,
    id: str | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_bad_rows: bool = False,
    no_header: bool = False,
    layout: str | None = None,
    decimal_mark: str | None = None,
    non_human: bool = False,
    result_scale: Literal["p", "neg_log10"] = "p",
    report: FilePath | Sequence[FilePath] | None = None,
    memory_limit: int | str = DEFAULT_MEMORY_LIMIT,
    temp_dir: FilePath | None = None,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pl.DataFrame:
    """Merge the p-values of result files: all of them, or by column, window, region or set.

    This is the command ``pmerge merge``. It reads each file once, in bounded memory. Notes on how
    the files were read go to the logger ``"polars_pmerge"``, at the level INFO.

    Parameters
    ----------
    files
        A result file or several, of any kind that `scan_sumstats` reads. "-" is standard input.
    by
        Group by this column, or these.
    by_each
        Group by each name that this column's cells list, between ``;``, ``,``, ``|`` or ``///``.
    by_file
        Keep the files apart, such as one for each trait. Otherwise their rows are pooled.
    window, step
        Group by windows, as in `by_window`.
    regions, flank, upstream, downstream, region_name, gene_type, regions_format, region_field
        Group by regions such as genes, as in `by_region`.
    sets, sets_format
        Group by lists of ids, as in `by_set`.
    min_k, max_k
        Leave out the groups with fewer or more p-values than this, before adjusting.
    exclude
        Leave out the rows in a place such as ``"chr6:25000000-34000000"``, or in the regions of a
        file; or in any of a list of these.
    extract
        Keep the rows whose id is in the first column of this file, or in this list. A list that
        was chosen by p-value, as by clumping, voids the guarantee.
    where
        Keep the rows for which a Polars SQL expression on the file's columns is true, such as
        ``"INFO >= 0.8"``. One on the p-value, the z-score or the effect is refused.
    min_maf, maf
        Keep the rows whose minor allele frequency is at least this. ``maf`` names the column of
        either allele's frequency, where it is not recognised.
    method, dependence
        A method and an assumption, or lists of them, as in `merge_groups`.
    weights
        The column of weights.
    maf_weights
        ``(a, b)``, usually ``(1, 25)``: weigh by Beta(MAF; a, b)² · MAF(1 − MAF), as ACAT-V does.
    cap
        For ``"cauchy"``: lower each p-value above this to it.
    at_least
        Test that at least so many of a group's effects are real, as `AtLeast` does.
    adjust
        Adjust for the number of groups, by a procedure of ``pmerge.adjust``. Each method under
        each assumption is a family of its own.
    statistic
        Add the method's statistic, which still ranks the groups whose p-value is 1. For the grid
        harmonic and the improved means it is the p-value itself, and so cannot rank them.
    p, scale, test, chromosome, position, id, sheet, skip_bad_rows, no_header, layout, decimal_mark
        How to read the files, as in `scan_sumstats`. ``p`` may be a list of columns, each of which
        gives a row's groups one more p-value. ``sheet`` may also name a sheet of genes or sets,
        and may be a list.
    non_human
        Chromosomes 23 and 24 are autosomes, as in cattle, and not X and Y.
    result_scale
        ``"neg_log10"`` gives -log10 p in every column of p-values, so that none can underflow.
    report
        Also write this ``.html`` page: what was found, how the files were read, and a methods
        paragraph. It needs the extra ``plot``. A ``.json`` file gets the record of the run
        instead. A list gives several.
    memory_limit, temp_dir
        For the methods that sort whole groups, as in `merge_groups`.
    client, workers, scheduler
        Share the files among Dask workers: those of a ``distributed.Client``, so many new
        processes, or those of the scheduler at an address.
    progress
        Called with the share of the input that has been read, perhaps from another thread.

    Returns
    -------
    DataFrame
        The groups' labels, ``method``, ``dependence``, ``k``, ``pvalue``, ``neg_log10_p``, and the
        smallest p-value with its variant, as ``min_p`` and ``min_p_id``. ``adjust`` adds
        ``adjusted_pvalue`` and ``adjusted_neg_log10_p``; ``statistic`` adds ``statistic`` and
        ``neg_log10_statistic``; those of ``region_field`` come last. Windows and regions come in
        genomic order.

    Raises
    ------
    InvalidFileError
        A `ValueError` with the file, line and cause.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "height.txt")
    >>> _ = path.write_text("CHR BP SNP P\\n1 150 rs1 0.01\\n1 900 rs2 0.04\\n2 70 rs3 0.5\\n")
    >>> merge_sumstats(path, window="1kb").select("chrom", "start", "k", "pvalue", "min_p_id")
    shape: (2, 5)
    ┌───────┬───────┬─────┬────────┬──────────┐
    │ chrom ┆ start ┆ k   ┆ pvalue ┆ min_p_id │
    │ ---   ┆ ---   ┆ --- ┆ ---    ┆ ---      │
    │ str   ┆ i64   ┆ i64 ┆ f64    ┆ str      │
    ╞═══════╪═══════╪═════╪════════╪══════════╡
    │ 1     ┆ 1     ┆ 2   ┆ 0.032  ┆ rs1      │
    │ 2     ┆ 1     ┆ 1   ┆ 0.5    ┆ rs3      │
    └───────┴───────┴─────┴────────┴──────────┘
    >>> folder.cleanup()
    """
    given = dict(locals())
    # Some options are read twice, which would use up an iterator such as that of Path.glob.
    if lists := {name: list(it) for name, it in given.items() if isinstance(it, Iterator)}:
        return merge_sumstats(**given | lists)
    record = RunRecord(options={name: it for name, it in given.items() if name not in _UNRECORDED})
    require_one_of("result_scale", result_scale, ("p", "neg_log10"))
    reading = ReadOptions.of(given)
    sizes = GroupSizes(min_k, max_k)
    at_most_one(window=window, regions=regions, sets=sets)
    at_most_one(weights=weights, maf_weights=maf_weights)
    only_with("window", window, step=step)
    only_with("regions", regions, flank=flank, upstream=upstream, downstream=downstream)
    only_with("regions", regions, region_name=region_name, gene_type=gene_type)
    only_with("regions", regions, regions_format=regions_format, region_field=region_field)
    only_with("sets", sets, sets_format=sets_format)
    require_text(maf=maf, by_each=by_each)
    if maf is not None and min_maf is None and maf_weights is None:
        raise ValueError(Message("{--maf} needs {--min-maf} or {--maf-weights}"))
    refuse_frame(files)
    paths, sheets = paths_of(files, "files"), texts("sheet", sheet)
    reports = [] if report is None else paths_of(report, "report")
    excluded = exclusions(exclude)
    sources = [*paths, regions, sets, extract, *excluded]
    check_reports(reports, [it for it in sources if isinstance(it, str | os.PathLike)])

    places = [Exclude(place, sheets, non_human, record) for place in excluded]
    genomes = [genome for place in places for genome in place.genomes]
    stages: list[Stage] = [*places]
    stages += [] if extract is None else [Extract(read_ids(extract, sheets, record))]
    stages += [Where(text, non_human) for text in texts("where", where)]
    stages += [] if min_maf is None else [MinMaf(min_maf, maf)]
    stages += [] if weights is None else [Weights(weights)]
    stages += [] if maf_weights is None else [MafWeights(maf_weights, maf)]
    keys = By(texts("by", by), by_each, by_file)
    assign = Assign(keys)
    if window is not None:
        assign = AssignByPlace(keys, Windows.of(window, step, non_human))
    elif regions is not None:
        flanks = Flanks.of(flank, upstream, downstream)
        options = GeneOptions.of(regions_format, region_name, gene_type, sheet, region_field)
        genes = Regions(read_annotation(regions, options, record), flanks, non_human, record)
        assign = AssignByPlace(keys, genes)
        genomes.insert(0, genes.genome)
    elif sets is not None:
        assign = AssignById(keys, Sets(read_sets(sets, sheets, record, sets_format)))
    record.announce()

    plan = FilePlan.of(
        p="neg_log10_p",
        scale="neg_log10",
        by=assign.keys,
        method=methods_of(method, cap, at_least),
        dependence=dependence,
        weights=weights if maf_weights is None else "weight",
        statistic=statistic,
        memory_limit=memory_limit,
        temp_dir=temp_dir,
    )
    adjusted = adjustment(adjust, plan)
    stages.append(WatchSecondMerge([merger.dependence for merger in plan.mergers]))
    stages += [KeepPreview(assign.by)] if any(map(is_page, reports)) else []
    jobs = jobs_of(paths, reading, stages, assign, plan.weights is not None)
    try:
        merged, record.files = merge_files(jobs, plan, progress, client, workers, scheduler)
    except GroupTooLargeError as error:
        # The engine knows a group only by its short keys.
        labels = assign.labelled(pl.DataFrame([error.key]), [FileRecord(job.name) for job in jobs])
        raise plan.too_large(error.k, {part.name: part.item() for part in labels}) from None
    for file in record.files:
        record.taken |= file.taken
    for stage in (*jobs[0].stages, assign):
        stage.review(record)
    results = [Genome(file.file, file.build, file.reach) for file in record.files]
    warn_of_builds([*results, *genomes], non_human, record)
    assign.warn_of_lists(merged, record)
    merged = sizes.kept(merged, len(plan.mergers), record)
    logs = result_columns(merged, plan, adjusted, record)
    table = with_plain_pvalues(logs, merged, record) if result_scale == "p" else logs
    result = assign.labelled(table, record.files)
    record.announce()
    if reports:
        logs = result if table is logs else assign.labelled(logs, record.files)
        write_reports(reports, Run(record, plan, logs, merge_sumstats.__kwdefaults__ or {}))
    return result
