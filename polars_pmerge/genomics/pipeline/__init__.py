"""What all stages share: a batch of rows, the rules for bad rows and columns, and the loop."""

from polars_pmerge.genomics.pipeline.loop import Pipeline
from polars_pmerge.genomics.pipeline.rows import PValues, Rows
from polars_pmerge.genomics.pipeline.stage import Outlet, Phrase, Stage, Watcher
from polars_pmerge.genomics.result_files.result_file import Needs

__all__ = ["Needs", "Outlet", "PValues", "Phrase", "Pipeline", "Rows", "Stage", "Watcher"]
