"""Compare the genome builds of all the inputs whose positions were used."""

from collections.abc import Sequence

from polars_pmerge.genomics.pipeline import Watcher
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.vocabulary.genomes import Genome, warn_of_builds


class WatchBuilds(Watcher):
    def __init__(self, regions: Sequence[Genome], non_human: bool) -> None:
        self._regions, self._non_human = regions, non_human

    def review(self, record: RunRecord) -> None:
        results = [Genome(it.file, it.build, it.reach) for it in record.files if it.reach]
        genomes = [*results, *self._regions]
        record.builds = [genome.declared for genome in genomes]
        warn_of_builds(genomes, self._non_human, record)
