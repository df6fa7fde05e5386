"""Compare the genome builds of a run's inputs: by what they declare, and by how far they reach.

A position beyond the end of a chromosome rules a build out. No position can prove one, so inputs
that stop short of the ends pass, whatever their builds.
"""

import functools
import tomllib
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from polars_pmerge._chromosome_names import is_not_human
from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes


class Genome(NamedTuple):
    """What one input shows of its genome."""

    name: str | None
    declared: str | None
    reach: Mapping[str, int]
    """The largest position on each chromosome, by its spelling."""
    may_overshoot: bool = False
    """Places to leave out may run past a chromosome's end on purpose."""


@functools.cache
def _human() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def warn_of_builds(genomes: Sequence[Genome], non_human: bool, notes: Notes) -> None:
    """Warn of the first two inputs that cannot be on one build."""
    if len(genomes) < 2:
        return
    fitting = list(map(_builds_that_fit, genomes))
    # One chromosome of another species may fit a human build by chance.
    is_human = not (non_human or any(map(_shows_another_species, genomes, fitting)))
    known = []
    for genome, builds in zip(genomes, fitting, strict=True):
        if genome.declared:
            known.append((genome, [genome.declared]))
        elif is_human and builds:
            known.append((genome, builds))
    for first, second in combinations(known, 2):
        if {*first[1]}.isdisjoint(second[1]):
            text = "the genome builds differ: {first}, but {second}; lift one over to the other's "
            text += "build, or variants fall into the wrong regions"
            notes.add(Kind.BUILDS_DIFFER, text, first=_evidence(*first), second=_evidence(*second))
            return


def _builds_that_fit(genome: Genome) -> list[str]:
    lengths = _human()["lengths"]
    human = Chromosomes(False, lengths)
    names = {spelling: name for spelling in genome.reach if (name := human.find(spelling))}
    return [
        build
        for index, build in enumerate(_human()["builds"])
        if all(genome.reach[spelling] <= lengths[name][index] for spelling, name in names.items())
    ]


def _shows_another_species(genome: Genome, fitting: list[str]) -> bool:
    if genome.declared:
        return genome.declared not in _human()["builds"]
    return not (fitting or genome.may_overshoot) or is_not_human(genome.reach)


def _evidence(genome: Genome, builds: list[str]) -> Message:
    text = "{name} declares {builds}"
    if not genome.declared:
        text = "the positions in {name} fit only {builds}"
    return Message(text, name=genome.name, builds=" or ".join(builds))
