"""From a GWAS result file to rows labelled by window or by gene. See docs/gwas.md."""

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics.regions import by_region
from polars_pmerge.genomics.scan import scan_sumstats
from polars_pmerge.genomics.windows import by_window

__all__ = ["InvalidFileError", "by_region", "by_window", "scan_sumstats"]
