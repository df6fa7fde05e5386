"""What each method is called, whom it credits, and what it guarantees in a given run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.report.findings import Family
from polars_pmerge.merging import Merger
from polars_pmerge.methods import Cauchy, GridHarmonic, Mean, Order, Simes, Stouffer

_PAPER, _SHARP = "Chen, Liu, Tan and Wang 2023", "Vovk, Wang and Wang 2022"
_MEANS = {-1: "harmonic", 0: "geometric", 1: "arithmetic"}
_UNDER_INDEPENDENCE = {-math.inf: "Tippett's method", 0: "Fisher's method"}
_AT_THE_ENDS = {-math.inf: "Bonferroni's method", math.inf: "their maximum"}

ASSUMPTIONS = {
    "arbitrary": "assuming nothing",
    "gaussian": "assuming normal z-scores",
    "independent": "assuming independence",
    "comonotonic": "assuming lockstep",
}
_CHOSEN_BY_OUTCOME = "the rows or the weights may depend on how the tests came out"
_DOUBTS = {
    "cut_by_p": "the input seems to have been filtered by p-value",
    "cut_by_filter": _CHOSEN_BY_OUTCOME,
    "filter_from_outcome": _CHOSEN_BY_OUTCOME,
    "weights_from_outcome": _CHOSEN_BY_OUTCOME,
    "frequency_by_status": _CHOSEN_BY_OUTCOME,
    "best_of_many": "each input p-value is the best of many",
    "statistic_merged": "the input holds statistics rather than p-values",
    "assumption_inherited": "the input p-values were merged under an assumption of their own",
    "covariates_merged": "the tests of covariates were merged with those of the variants",
    "zero_p": "some input p-values are exactly 0",
    "gaussian_on_merged": "the input p-values were merged already",
}
"""The kinds of warning that put the guarantee in doubt."""


class Standing(NamedTuple):
    """What a family's merged p-values are worth."""

    is_guaranteed: bool
    in_brief: str
    in_full: str


def heading_of(family: Family, families: Sequence[Family]) -> str:
    """As little as tells a family from the others."""
    methods, assumptions = {it.label for it in families}, {it.merger.dependence for it in families}
    parts = [family.label] if len(methods) > 1 else []
    return ", ".join([*parts, family.merger.dependence] if len(assumptions) > 1 else parts)


def _doubts_of(merger: Merger, record: RunRecord) -> list[str]:
    kinds = {note.kind for note in record.taken if note.level == "warning"}
    if merger.dependence != "gaussian":
        kinds.discard("gaussian_on_merged")
    return list(dict.fromkeys(doubt for kind, doubt in _DOUBTS.items() if kind in kinds))


def method_in_words(merger: Merger) -> str:
    """Completes "We merged the p-values by"."""
    core, dependence = merger.method._core, merger.dependence
    if isinstance(core, Mean):
        if dependence == "independent" and core.r in _UNDER_INDEPENDENCE:
            return _UNDER_INDEPENDENCE[core.r]
        mean = f"{_MEANS[int(core.r)]} mean" if core.r in _MEANS else f"power mean (r = {core.r:g})"
        return _AT_THE_ENDS.get(core.r, f"their {'improved ' if core.improved else ''}{mean}")
    if isinstance(core, Cauchy):
        capped = "" if core.cap is None else f", with each p-value capped at {core.cap:g}"
        return "the Cauchy combination (Liu and Xie 2020)" + capped
    if isinstance(core, Order):
        which = f"rank {core.rank}" if core.rank else f"the quantile {core.quantile:g}"
        return f"their order statistic at {which}"
    names = {
        Simes: "Simes' method (Simes 1986)",
        Stouffer: "Stouffer's method",
        GridHarmonic: "the grid harmonic method",
    }
    return names.get(type(core), "a combining function of our own")


def standing_of(merger: Merger, record: RunRecord, noun: str) -> Standing:
    """`in_full` completes a sentence that has named the method."""
    core, within = merger.method._core, f"within a {noun}"
    cap = core.cap if isinstance(core, Cauchy) else None
    if merger.dependence == "arbitrary":
        brief, how = "Valid under any dependence", f"with {_correction(merger)}"
        claim = f"The result is valid under any dependence {within}"
        claim += "" if cap is None else f", at levels up to {cap:g}"
    elif merger.dependence == "gaussian":
        brief = "Valid for jointly normal z-scores, however correlated"
        how = "with the package's own bound for jointly normal z-scores, which is proven in its "
        how += "documentation and has not been through a journal's review"
        claim = f"The result is valid if the z-scores {within} are jointly normal, whatever their "
        claim += "correlation"
    elif merger.dependence == "independent":
        brief = "No guarantee for correlated tests"
        how = f"assuming that the tests {within} are independent"
        claim = "This gives no guarantee for correlated tests"
        if cap is not None or (isinstance(core, Mean) and core.approximation != "exact"):
            claim += ", and is approximate for independent ones"
    else:
        brief = "No guarantee unless the tests move in lockstep"
        how = f"assuming that the p-values {within} move in lockstep (comonotonicity)"
        claim = "This gives no guarantee otherwise"
    is_guaranteed = merger.dependence in ("arbitrary", "gaussian")
    if doubts := _doubts_of(merger, record):
        brief = "Guarantee in doubt: see the warnings" if is_guaranteed else brief
        return Standing(
            False, brief, f"{how}. No guarantee is claimed, since {' and '.join(doubts)}"
        )
    return Standing(is_guaranteed, brief, f"{how}. {claim}")


def _correction(merger: Merger) -> str:
    core, words = merger.method._core, "the correction for arbitrary dependence"
    if isinstance(core, Mean) and math.isinf(core.r):
        return "no assumption about their dependence"
    sources = {
        Mean: f"{_SHARP}; {_PAPER}",
        GridHarmonic: _SHARP,
        Cauchy: _PAPER,
        Simes: "Hommel 1983",
        Order: "Rüger 1978",
    }
    source = sources.get(type(core))
    return f"{words} ({source})" if source else f"{words} that the package computes"
