"""Tell on which scale a column holds its p-values: from its heading, or from its first rows."""

import math
import re

from polars_pmerge.genomics.values import read_numbers, read_pvalues
from polars_pmerge.genomics.vocabulary.headings import HEADINGS, key_of
from polars_pmerge.genomics.vocabulary.statistics import LOGARITHM_LAST, LOGARITHM_NAME, PLAIN_NAME
from polars_pmerge.tables import Table

_MENTIONS_A_LOGARITHM = re.compile(r"(?i)(?<![a-z])(neg|minus|m|n)?(log|ln)(?![a-oq-z])|log10")


def scale_by_name(table: Table, name: str) -> str | None:
    """Tell a column's scale from its heading. None is a logarithm whose base is not known."""
    heading = table.headings[table.columns.index(name)]
    if key_of(heading) in HEADINGS["z_score"]:
        return "z"
    match = _logarithm_in(heading)
    if match is None:
        return None if _MENTIONS_A_LOGARITHM.search(heading) else "p"
    minus, base = match["minus"], match["base"]
    # PVALUE_MLOG, GWAS-VCF's LP and FinnGen's mlogp are all known to be −log10 p.
    if match.groupdict().get("catalog") or base == "l" or (minus, base) == ("m", "log"):
        return "neg_log10"
    if base != "log10":
        return "log" if base == "ln" and not minus and match.re is LOGARITHM_NAME else None
    if minus:
        return "neg_log10"
    values = read_numbers(table.sample[name]).values
    if (values < 0).any() and not (values > 0).any():
        return "log10"
    # P_log10 may be the p-value of a trait's logarithm, and then nothing in it is above 1.
    return "neg_log10" if match.re is LOGARITHM_NAME or (values > 1).any() else None


def scale_beside(table: Table, name: str, plain: str) -> str | None:
    """Tell which logarithm of the column `plain` a column is, from the first rows."""
    expected = read_pvalues(table.sample[plain], "p").values
    ratios = read_numbers(table.sample[name]).values / expected
    ratio = ratios.filter(expected.is_between(0.1, 300)).median()
    for scale, factor in (("neg_log10", 1), ("log10", -1), ("log", -math.log(10))):
        if isinstance(ratio, float) and math.isclose(ratio, factor, rel_tol=0.1):
            return scale
    return None


def _logarithm_in(heading: str) -> re.Match[str] | None:
    """Find the longest run of words that names a logarithm, as in neglog10_pval_EUR."""
    words = re.split(r"[.:_\s]|(?=-log)", heading)[:12]
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            key = key_of("_".join(words[start : start + length]))
            match = LOGARITHM_NAME.fullmatch(key) or LOGARITHM_LAST.fullmatch(key)
            rest = map(key_of, words[:start] + words[start + length :])
            # P_LP and HDL_L_P are plain p-values, of the traits LP and HDL_L.
            if (
                match
                and (":" in heading or not any(map(PLAIN_NAME.fullmatch, rest)))
                and (match["base"] != "l" or length in (1, len(words)))
            ):
                return match
    return None
