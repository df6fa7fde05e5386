"""What all stages share: a batch of rows, the rules for bad rows and columns, and the loop."""

from polars_pmerge.genomics.pipeline.outcomes import check_against_outcome
from polars_pmerge.genomics.pipeline.rows import PValues, Rows
from polars_pmerge.genomics.pipeline.stage import Stage, run_stages
from polars_pmerge.genomics.result_files.result_file import Needs

__all__ = ["Needs", "PValues", "Rows", "Stage", "check_against_outcome", "run_stages"]
