"""What all stages share: a batch of rows, the rule for bad rows, and the loop that runs them."""

from polars_pmerge.genomics.pipeline.rows import Rows
from polars_pmerge.genomics.pipeline.stage import Stage, run_stages
from polars_pmerge.genomics.result_files.result_file import Needs

__all__ = ["Needs", "Rows", "Stage", "run_stages"]
