"""Tell each result file's build, and compare the builds of all inputs whose positions meet."""

from collections.abc import Sequence

from polars_pmerge._chromosome_names import is_not_human
from polars_pmerge._kinds import Kind
from polars_pmerge.genomics.builds.markers import Sightings
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.genomics.record import FileRecord, RunRecord
from polars_pmerge.genomics.vocabulary.genomes import Genome, compare_builds, refusal_of_genes

# A file with fewer rows on autosomes cannot be expected to show its build.
_ROWS_THAT_SHOULD_TELL = 1000


class WatchBuilds(Watcher):
    def __init__(
        self,
        regions: Sequence[Genome],
        *,
        panel: Genome | None,
        given: str | None,
        guessed: str | None,
        is_pooled: bool,
        non_human: bool,
    ) -> None:
        """With a `panel`, the positions are that file's, and the results' own do not matter.

        `given` is `--build`. `guessed` is the build of `--genes`, if the first rows chose it.
        """
        self._regions, self._panel, self._given, self._guessed = regions, panel, given, guessed
        self._is_pooled, self._non_human = is_pooled, non_human

    def start(self) -> Needs:
        self._sightings = None if self._panel or self._non_human else Sightings()
        return [(self.file.rsids.name, None)] if self._sightings and self.file.rsids else []

    def process(self, rows: Rows) -> None:
        if self._sightings:
            self._sightings.add(rows.loci, self.file.rsids_of(rows.cells))

    def finish(self) -> None:
        record = self.file.record
        if self._sightings and not is_not_human(record.reach):
            record.shown_builds = self._sightings.shown
        genome = self._genome_of(record)
        record.build = genome.build
        if self._guessed and genome.build != self._guessed and record.reach:
            rows = self._sightings.autosomal_rows if self._sightings else 0
            if genome.build or not self._is_pooled or rows >= _ROWS_THAT_SHOULD_TELL:
                raise refusal_of_genes(genome, self._guessed)
            text = "it cannot show its genome build, and is taken to be on {build} like the others"
            record.add(Kind.BUILD_UNKNOWN, text, build=self._guessed)

    def review(self, record: RunRecord) -> None:
        results = [self._genome_of(file) for file in record.files if file.reach]
        genomes = [*(results[:1] if self._panel else results), *self._regions]
        record.builds = [genome.established for genome in genomes]
        compare_builds(genomes, self._non_human, record)

    def _genome_of(self, file: FileRecord) -> Genome:
        own = Genome(file.file, file.declared_build, file.reach, file.shown_builds)
        return (self._panel or own)._replace(given=self._given)
