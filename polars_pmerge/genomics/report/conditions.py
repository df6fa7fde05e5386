"""The conditions on which a result's guarantee rests, and how each of them stands in a run."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from polars_pmerge._kinds import Condition
from polars_pmerge.genomics.report.assumptions import ASSUMPTIONS
from polars_pmerge.genomics.report.run import Run
from polars_pmerge.merging import Merger


class Standing(NamedTuple):
    state: Literal["met", "assumed", "doubted"]
    clause: str
    """The condition in words, to follow "We assume that"."""
    doubts: list[str]
    """Why it is doubted. Each follows "since"."""


def conditions_of(merger: Merger, run: Run) -> dict[Condition, Standing]:
    """Those that apply to one method under one assumption."""
    doubts = [
        doubt
        for doubt in dict.fromkeys(note.kind.doubt for note in run.record.taken)
        if doubt and doubt.only_under in (None, merger.dependence)
    ]
    standings = {}
    for condition, is_met, clause in _applying(merger, run):
        since = [doubt.since for doubt in doubts if doubt.condition == condition]
        standings[condition] = Standing(
            "doubted" if since else "met" if is_met else "assumed", clause, since
        )
    return standings


def _applying(merger: Merger, run: Run) -> Iterator[tuple[Condition, bool, str]]:
    """Each condition, whether it is met unless a warning doubts it, and its words."""
    noun, builds = run.keys.noun, run.record.builds
    yield Condition.VALID_INPUTS, False, "the input p-values are valid"
    chosen = "rows and groups" if run.plan.weights is None else "rows, groups and weights"
    yield Condition.NO_SELECTION, False, f"the {chosen} were chosen without looking at the results"
    within = ASSUMPTIONS[merger.dependence].condition.format(noun=noun)
    yield Condition.WITHIN_GROUPS, merger.dependence == "arbitrary", within
    if run.adjustment:
        assumes = run.adjustment.assumes
        between = f"the {noun}s " + (f"are {assumes}" if assumes else "may depend on each other")
        yield Condition.BETWEEN_GROUPS, not assumes, between
    if merger.needs_distinct_tests:
        yield Condition.DISTINCT_TESTS, False, "no test is counted twice"
    if len(builds) > 1:
        is_known = None not in builds and len({*builds}) == 1
        on = builds[0] if is_known else "one genome build"
        yield Condition.SAME_BUILD, is_known, f"all positions are on {on}"
