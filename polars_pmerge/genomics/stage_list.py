"""The one place where options become stages, in the order in which rows pass them.

A stage that only an option calls for is imported there and then, so that other runs start sooner.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from polars_pmerge._notes import Notes
from polars_pmerge.genomics.groups.keys import Keys
from polars_pmerge.genomics.groups.loci import Intervals
from polars_pmerge.genomics.keywords import (
    IdSource,
    RegionSource,
    SetSource,
    at_most_one,
    build_of,
    only_with,
    path_of,
    require_text,
    sources,
    texts,
)
from polars_pmerge.genomics.pipeline import Outlet, Pipeline, Stage, Watcher
from polars_pmerge.genomics.record import Why
from polars_pmerge.genomics.stages.assign import Assign, AssignById, AssignByPlace, Assigned
from polars_pmerge.genomics.stages.cuts import WatchChoice, WatchCuts, WatchTraitCuts
from polars_pmerge.genomics.stages.origins import WatchOrigins
from polars_pmerge.genomics.stages.other_cuts import WatchOtherCuts
from polars_pmerge.genomics.stages.read import ReadPValues
from polars_pmerge.genomics.stages.second_merge import WatchSecondMerge
from polars_pmerge.genomics.stages.traits import WatchTraits
from polars_pmerge.genomics.stages.variant_tests import ChooseTest
from polars_pmerge.genomics.vocabulary.builds import KNOWN_BUILDS
from polars_pmerge.genomics.vocabulary.genomes import Genome, refusal_of_genes
from polars_pmerge.merging import Merger
from polars_pmerge.tables import FilePath

Given = TypeVar("Given")


@dataclass(frozen=True)
class RowOptions:
    """The keywords of `merge_sumstats` that say which rows are merged, and into which groups."""

    by: str | Sequence[str] | None = None
    by_each: str | None = None
    by_file: bool = False
    window: int | str | None = None
    step: int | str | None = None
    genes: bool = False
    regions: RegionSource | None = None
    flank: int | str | None = None
    upstream: int | str | None = None
    downstream: int | str | None = None
    region_name: str | None = None
    gene_type: str | Sequence[str] | None = None
    regions_format: str | None = None
    region_field: str | Sequence[str] | None = None
    sets: SetSource | None = None
    sets_format: str | None = None
    exclude: RegionSource | Sequence[RegionSource] | None = None
    extract: IdSource | None = None
    where: str | Sequence[str] | None = None
    min_maf: float | None = None
    maf: str | None = None
    weights: str | None = None
    maf_weights: str | Sequence[float] | None = None
    sheet: str | Sequence[str] | None = None
    build: str | int | None = None
    positions: FilePath | None = None
    non_human: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> RowOptions:
        return cls(**{field.name: keywords[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        genes, non_human = self.genes or None, self.non_human or None
        at_most_one(window=self.window, genes=genes, regions=self.regions, sets=self.sets)
        at_most_one(weights=self.weights, maf_weights=self.maf_weights)
        at_most_one(genes=genes, non_human=non_human)
        at_most_one(build=self.build, non_human=non_human)
        for keyword, needed in _ONLY_WITH.items():
            only_with(keyword, getattr(self, keyword), {it: getattr(self, it) for it in needed})
        require_text(maf=self.maf, by_each=self.by_each)

    @property
    def sheets(self) -> tuple[str, ...]:
        return texts("sheet", self.sheet)

    @property
    def paths(self) -> list[str]:
        """The values that may name a file."""
        given = self.regions, self.sets, self.extract, self.positions, *sources(self.exclude)
        return [os.fspath(it) for it in given if isinstance(it, str | os.PathLike)]


_ONLY_WITH = {
    "step": ["window"],
    **{it: ["regions", "genes"] for it in ("flank", "upstream", "downstream")},
    **{it: ["regions", "genes"] for it in ("region_name", "region_field")},
    **{it: ["regions"] for it in ("gene_type", "regions_format")},
    "sets_format": ["sets"],
    "maf": ["min_maf", "maf_weights"],
}


def stages_of_a_scan(outlet: Outlet[Given], *, keeps_every_test: bool) -> Pipeline[Given]:
    return Pipeline([*([] if keeps_every_test else [ChooseTest()]), *_reading()], outlet)


def stages_of_a_merge(
    options: RowOptions,
    mergers: Sequence[Merger],
    notes: Notes,
    probe: Callable[[], Genome] | None = None,
    with_preview: bool = False,
) -> tuple[Pipeline[Assigned], Keys]:
    """This reads the files of regions, sets and ids, and `notes` hear how.

    `probe` tells the build of the result files, where `genes` has no other way to know it.
    """
    given = None if options.build is None else build_of(options.build)
    excluding, excluded_genomes = _excluding(options, notes)
    choosing = [*excluding, *_filtering(options, notes), *_weighing(options)]
    looking_up, panel = _looking_up(options, notes)
    guessed = _guessed_build(panel, probe) if options.genes and not given else None
    assign, genomes = _assigning(options, given or guessed, notes)
    keys = assign.keys

    before = [ChooseTest(keys.by), *_reading(), *looking_up, *choosing, WatchSecondMerge()]
    before += [WatchChoice("the filters kept", "filter", "weigh")] if choosing else []
    before += [WatchTraits(keys.by, keys.by_file)]
    if with_preview:
        from polars_pmerge.genomics.stages.preview import KeepPreview

        before += [KeepPreview(keys.by)]

    after: list[Watcher] = [WatchOrigins(mergers, keys.by)]
    after += [] if options.sets is None else [WatchChoice("the sets hold", Why.OUTSIDE_SETS)]
    if any(merger.needs_distinct_tests for merger in mergers):
        from polars_pmerge.genomics.stages.twin_columns import WatchTwinColumns

        after += [WatchTwinColumns()]
    if isinstance(assign, AssignByPlace) or excluding or looking_up:
        from polars_pmerge.genomics.stages.builds import WatchBuilds

        after += [
            WatchBuilds(
                [*genomes, *excluded_genomes],
                panel=panel,
                given=given,
                guessed=guessed,
                is_pooled=not keys.by_file,
                non_human=options.non_human,
            )
        ]
    return Pipeline(before, assign, after), keys


def _reading() -> list[Stage]:
    return [ReadPValues(), WatchCuts(), WatchTraitCuts(), WatchOtherCuts()]


def _looking_up(options: RowOptions, notes: Notes) -> tuple[list[Stage], Genome | None]:
    if options.positions is None:
        return [], None
    from polars_pmerge.genomics.builds.panel import Panel
    from polars_pmerge.genomics.stages.look_up import LookUpPositions

    path = path_of(options.positions, "positions", "")
    panel = Panel(path, options.sheets, options.non_human, notes)
    return [LookUpPositions(panel)], panel.genome


def _guessed_build(panel: Genome | None, probe: Callable[[], Genome] | None) -> str | None:
    genome = panel or (probe and probe())
    if genome and genome.build not in KNOWN_BUILDS:
        raise refusal_of_genes(genome)
    return genome.build if genome else None


def _excluding(options: RowOptions, notes: Notes) -> tuple[list[Stage], list[Genome]]:
    if options.exclude is None:
        return [], []
    from polars_pmerge.genomics.stages.exclude import Exclude

    places = sources(options.exclude)
    stages = [Exclude(place, options.sheets, options.non_human, notes) for place in places]
    return [*stages], [genome for stage in stages for genome in stage.genomes]


def _filtering(options: RowOptions, notes: Notes) -> list[Stage]:
    stages: list[Stage] = []
    if options.extract is not None:
        from polars_pmerge.genomics.set_files.id_lists import read_ids
        from polars_pmerge.genomics.stages.extract import Extract

        stages += [Extract(read_ids(options.extract, options.sheets, notes))]
    if options.where is not None:
        from polars_pmerge.genomics.stages.where import Where

        stages += [Where(text, options.non_human) for text in texts("where", options.where)]
    if options.min_maf is not None:
        from polars_pmerge.genomics.stages.frequency import MinMaf

        stages += [MinMaf(options.min_maf, options.maf)]
    return stages


def _weighing(options: RowOptions) -> list[Stage]:
    if options.weights is not None:
        from polars_pmerge.genomics.stages.weights import Weights

        return [Weights(options.weights)]
    if options.maf_weights is not None:
        from polars_pmerge.genomics.stages.frequency import MafWeights

        return [MafWeights(options.maf_weights, options.maf)]
    return []


def _assigning(options: RowOptions, build: str | None, notes: Notes) -> tuple[Assign, list[Genome]]:
    keys = Keys(texts("by", options.by), options.by_each, bool(options.by_file))
    if options.window is not None:
        from polars_pmerge.genomics.groups.windows import Windows

        return AssignByPlace(keys, Windows.of(options.window, options.step, options.non_human)), []
    if options.regions is not None or options.genes:
        regions, genome = _regions(options, build, notes)
        return AssignByPlace(keys, regions), [genome]
    if options.sets is not None:
        from polars_pmerge.genomics.groups.sets import Sets
        from polars_pmerge.genomics.set_files.set_lists import read_sets

        lists = read_sets(options.sets, options.sheets, notes, options.sets_format)
        return AssignById(keys, Sets(lists)), []
    return Assign(keys), []


def _regions(options: RowOptions, build: str | None, notes: Notes) -> tuple[Intervals, Genome]:
    from polars_pmerge.genomics.builds import human
    from polars_pmerge.genomics.builds.gene_ends import genome_of
    from polars_pmerge.genomics.gene_files.annotation import GeneOptions, read_annotation
    from polars_pmerge.genomics.groups.flanks import Flanks
    from polars_pmerge.genomics.groups.regions import Regions

    flanks = Flanks.of(options.flank, options.upstream, options.downstream)
    asked = GeneOptions.of(
        options.regions_format,
        options.region_name,
        options.gene_type,
        options.sheet,
        options.region_field,
    )
    if options.regions is None:
        genes = human.built_in_genes(str(build), asked, notes)
        genome = Genome(genes.name, genes.build, {})
    else:
        genes = read_annotation(options.regions, asked, notes)
        genome = genome_of(genes, options.non_human)
    return Regions(genes, flanks, options.non_human, notes), genome
