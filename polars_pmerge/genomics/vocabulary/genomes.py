"""Compare the genome builds of a run's inputs.

What their variants or genes show counts first, then what they declare, and last how far they reach.
A position beyond the end of a chromosome rules a build out, but no position can prove one.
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
from polars_pmerge.genomics.vocabulary.builds import ANOTHER_BUILD, KNOWN_BUILDS
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes

_WORDS = {ANOTHER_BUILD: "neither GRCh37 nor GRCh38"}


class Genome(NamedTuple):
    """What one input shows of its genome."""

    name: str | None
    declared: str | None
    reach: Mapping[str, int]
    """The largest position on each chromosome, by its spelling."""
    shown: tuple[str, ...] = ()
    """The builds that its variants or genes show. A mixture shows several."""
    given: str | None = None
    """The build that the user says it is on."""
    may_overshoot: bool = False
    """Places to leave out may run past a chromosome's end on purpose."""

    @property
    def own(self) -> str | None:
        """The build by the input's own evidence."""
        if self.shown == (ANOTHER_BUILD,) and self.declared not in (None, *KNOWN_BUILDS):
            return self.declared
        return ANOTHER_BUILD if self.shown[1:] else next(iter(self.shown), self.declared)

    @property
    def build(self) -> str | None:
        return self.given or self.own

    @property
    def established(self) -> str | None:
        """The build, if it has a name, and rests on more than the user's word."""
        return self.own if self.own == self.build != ANOTHER_BUILD else None

    @property
    def evidence(self) -> Message:
        """What speaks for `own`, in words."""
        text = "{name} declares {builds}" if self.declared else "{name} shows no genome build"
        text = "the positions in {name} are on {builds}" if self.shown else text
        builds = " and on ".join(_WORDS.get(it, it) for it in self.shown) or self.declared
        return Message(text, name=self.name, builds=builds)


@functools.cache
def _human() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def refusal_of_genes(genome: Genome, chosen: str | None = None) -> ValueError:
    """Why `--genes` cannot go on. It may have `chosen` a build from the first rows."""
    text = (
        "{--genes} took {chosen} from the first rows, but "
        if chosen
        else "{--genes} needs GRCh37 or GRCh38, but "
    )
    text += "{evidence}; {--positions} looks up new positions by the rows' ids, or {--build} names "
    return ValueError(
        Message(text + "the build if you are sure of it", chosen=chosen, evidence=genome.evidence)
    )


def compare_builds(genomes: Sequence[Genome], non_human: bool, notes: Notes) -> None:
    """Say what each input is on, and warn of the first two that cannot be on one build."""
    for genome in genomes:
        _judge(genome, notes)
    if len(genomes) < 2:
        return
    fitting = list(map(_builds_that_fit, genomes))
    # One chromosome of another species may fit a human build by chance.
    is_human = not (non_human or any(map(_shows_another_species, genomes, fitting)))
    known = []
    for genome, builds in zip(genomes, fitting, strict=True):
        if genome.build == ANOTHER_BUILD:
            known.append((genome, [it for it in _human()["builds"] if it not in KNOWN_BUILDS]))
        elif genome.build:
            known.append((genome, [genome.build]))
        elif is_human and builds:
            known.append((genome, builds))
    for first, second in combinations(known, 2):
        if {*first[1]}.isdisjoint(second[1]):
            text = "the genome builds differ: {first}, but {second}; variants then fall into the "
            text += "wrong regions, so use files of one build, or give {--positions}"
            notes.add(Kind.BUILDS_DIFFER, text, first=_evidence(*first), second=_evidence(*second))
            return
    # Only beside a human build is an unknown one worth a word: it may be of another species.
    human = next((it for it in genomes if it.build in (*_human()["builds"], ANOTHER_BUILD)), None)
    said = {note.file for note in notes.of_kind(Kind.BUILD_UNKNOWN)}
    unknown = [it.name for it in genomes if not it.build and it.name not in said]
    if human and unknown and not non_human:
        text = "the genome build of {first}" + (" and {more:# more file}" if unknown[1:] else "")
        text += " is not known, so it could not be checked; {evidence}"
        evidence = _evidence(human, [])
        notes.add(
            Kind.BUILD_UNKNOWN, text, first=unknown[0], more=len(unknown) - 1, evidence=evidence
        )


def _judge(genome: Genome, notes: Notes) -> None:
    """Hold one input's evidence against itself, and against the user's word."""
    said = {"evidence": genome.evidence, "given": genome.given, "declared": genome.declared}
    if genome.given and genome.own not in (None, genome.given):
        notes.add(Kind.BUILD_OVERRULED, "{--build} gives {given}, but {evidence}", **said)
    elif genome.shown[1:]:
        notes.add(Kind.BUILDS_DIFFER, "the genome builds differ in one file: {evidence}", **said)
    elif genome.shown and genome.declared not in (None, genome.own):
        notes.add(Kind.BUILD_MISDECLARED, "{evidence}, although it declares {declared}", **said)
    elif genome.shown:
        notes.add(Kind.BUILD, "{evidence}", **said)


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
    if genome.build:
        return genome.build not in (*_human()["builds"], ANOTHER_BUILD)
    return not (fitting or genome.may_overshoot) or is_not_human(genome.reach)


def _evidence(genome: Genome, fitting: list[str]) -> Message:
    if genome.given and genome.given != genome.own:
        return Message("{--build} gives {given}", given=genome.given)
    if genome.own:
        return genome.evidence
    text = "the positions in {name} fit only {builds}"
    return Message(text, name=genome.name, builds=" or ".join(fitting))
