"""Recognise the columns of a result file by their names. docs/gwas.md lists the programs."""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge.genomics.files.table import ROW_NAME, Table
from polars_pmerge.genomics.values import read_numbers, read_pvalues

# Each list holds keys (see `key_of`), the preferred name first.
CHROMOSOME = ("chromosome", "chrom", "chr", "chrname", "chrid", "seqnames", "seqname", "contig")
# BOLT-LMM has a GENPOS in Morgans beside its BP; regenie's GENPOS is in base pairs.
POSITION = ("position", "pos", "bp", "basepairlocation", "chrpos", "genpos", "beg", "begin", "ps")
VARIANT_ID = ("rsid", "rsids", "id", "snp", "snpid", "markerid", "markername", "marker", "rs")
OTHER_ID = ("variantid", "variant", "rowname", "geneid", "gene", "genes", "symbol", "name")
NUMERIC = frozenset(
    "a1freq ac acallele2 af afallele2 aveexpr basemean beta callrate chisq eaf effect "  # noqa: SIM905
    "effectallelefrequency es ez fa fu freq freq1 info imputationinfo lfcse log2foldchange logcpm "
    "logfc logorse maf n nmiss ns obsct oddsratio or se sebeta si ss standarderror stat stderr "
    "tstat weight z zscore zstat".split()
)

_PLAIN = re.compile(
    r"(raw|nominal|unadjusted)?p(vals?|values?)?(nominal|raw)?|pboltlmm(inf)?|plinreg|p(wald|lrt|score)"
)
_LOGARITHM = re.compile(
    r"(?P<minus>neg|negative|minus|m|n)?(?P<base>log10|log|ln|l)p(val|value)?|pvalue(?P<catalog>mlog)"
)
_P_AS_A_WORD = re.compile(r"(?i)(^|[^a-z])(p|pval|pvalue|lp|log10p)([^a-z]|$)|pval")
_MENTIONS_A_LOGARITHM = re.compile(r"(?i)(?<![a-z])(neg|minus|m|n)?(log|ln)(?![a-oq-z])|log10")
# BOLT-LMM writes the first only where that model gains power; the last is not a mixed model.
_BOLT = ("pboltlmm", "pboltlmminf", "plinreg")


@dataclass(frozen=True)
class PColumn:
    name: str
    scale: str


@functools.lru_cache(maxsize=4096)
def key_of(heading: str) -> str:
    """Reduce a heading to what counts: "#CHROM" to "chrom", "-log10(P)" to "neglog10p"."""
    signed = re.sub(r"^\W*?[-−–]\s*(?=l)", "neg", heading.casefold())
    return re.sub(r"[\W_]", "", signed)


def first_of(names: Iterable[str], keys: Sequence[str]) -> str | None:
    """Find the column with the most preferred key."""
    return next(iter(all_of(names, keys)), None)


def all_of(names: Iterable[str], keys: Sequence[str]) -> list[str]:
    found = [name for name in names if key_of(name) in keys]
    return sorted(found, key=lambda name: keys.index(key_of(name)))


def names_pvalue(heading: str) -> bool:
    key = key_of(heading)
    return bool(_PLAIN.fullmatch(key) or _LOGARITHM.fullmatch(key))


def lookup(table: Table, wanted: str) -> str | None:
    """Find a column that the user named: exactly, else in any case, else by its letters alone."""
    if wanted in table.columns or wanted in table.aliases:
        return table.aliases.get(wanted, wanted)
    for simplify in (str.casefold, key_of):
        found = [name for name in table.columns if simplify(name) == simplify(wanted) != ""]
        if len(found) > 1:
            raise table.error(f"{wanted!r} could be any of the columns {listed(found)}")
        if found:
            return found[0]
    return None


def require(table: Table, wanted: str) -> str:
    name = lookup(table, wanted)
    if name is None:
        raise table.error(f"there is no column {wanted!r}; the columns are {listed(table.columns)}")
    return name


def listed(names: Sequence[str], most: int = 40) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def id_columns(table: Table) -> list[str]:
    """List the columns that can name a row; the first that is filled does."""
    variants = all_of(table.columns, (*VARIANT_ID, *OTHER_ID[:2]))
    # pandas and R number the rows when they have no names.
    numbered = ROW_NAME in table.columns and table.sample[ROW_NAME].cast(
        pl.Int64, strict=False
    ).head(2).to_list() in ([0, 1], [1, 2])
    others = [name for name in all_of(table.columns, OTHER_ID) if name != ROW_NAME or not numbered]
    return variants or others[:1]


def pvalue_columns(table: Table, p: str | None, scale: str | None) -> list[PColumn]:
    """Give the p-value column, then any others that must hold the same p-values."""
    if p is not None:
        name = require(table, p)
        return [PColumn(name, scale or _scale_or_error(table, name))]
    keys = dict(zip(table.columns, map(key_of, table.headings), strict=True))
    keys = {name: key for name, key in keys.items() if name not in table.aliases}
    bolt = first_of(table.columns, _BOLT)
    plain = [
        name
        for name, key in keys.items()
        if _PLAIN.fullmatch(key) and (key not in _BOLT or name == bolt)
    ]
    logs = [name for name, key in keys.items() if _LOGARITHM.fullmatch(key)]
    if not plain and not logs:
        similar = [name for name in table.columns if _P_AS_A_WORD.search(name)]
        among = "it may be" if similar else "the columns are"
        raise table.error(
            "no column is known as the p-value, so name it with --p (p=); "
            f"{among} {listed(similar or table.columns)}"
        )
    if scale is not None:
        fitting = (plain or logs) if scale == "p" else (logs or plain)
        return [PColumn(name, scale) for name in fitting]
    if not plain:
        return [PColumn(name, _scale_or_error(table, name)) for name in logs]
    scales = {name: _scale_beside(table, name, plain[0]) or _scale_of(table, name) for name in logs}
    return [PColumn(name, "p") for name in plain] + [
        PColumn(name, found) for name, found in scales.items() if found
    ]


def _scale_or_error(table: Table, name: str) -> str:
    scale = _scale_of(table, name)
    if scale is None:
        raise table.error(
            f"the name of column {name!r} does not say which logarithm it holds; "
            "give --scale (scale=) as neg_log10, log10 or log"
        )
    return scale


def _scale_of(table: Table, name: str) -> str | None:
    """Tell a column's scale from its name. None is a logarithm whose base is not known."""
    heading = table.headings[table.columns.index(name)]
    keys = set(map(key_of, table.headings))
    # regenie's LOG10P.Y1 and a VCF's STUDY:LP carry a trait's name; in P_LP, the trait is LP.
    words = [key_of(word) for word in re.split(r"[.:_\s]", heading)]
    words = [] if any(map(_PLAIN.fullmatch, words)) and ":" not in heading else words
    match = next(filter(None, map(_LOGARITHM.fullmatch, [key_of(heading), *words])), None)
    if match is None:
        return None if _MENTIONS_A_LOGARITHM.search(heading) else "p"
    minus, base = match["minus"], match["base"]
    # FinnGen's mlogp, the GWAS Catalog's PVALUE_MLOG and GWAS-VCF's LP.
    if match["catalog"] or base == "l" or (minus, base) == ("m", "log"):
        return "neg_log10"
    if base == "log10":
        # regenie and older PLINK 2 call −log10 p "LOG10P". Elsewhere the name may be meant.
        if minus or keys & {"genpos", "obsct"}:
            return "neg_log10"
        values = read_numbers(table.sample[name])["value"]
        return "log10" if (values < 0).any() and not (values > 0).any() else "neg_log10"
    if minus:
        return None
    if base == "ln":
        return "log"
    # METAL's "log(P)" is to base 10.
    return "log10" if {"markername", "direction"} <= keys else None


def _scale_beside(table: Table, name: str, plain: str) -> str | None:
    """Tell which logarithm of the column `plain` a column is, from the first rows."""
    expected = read_pvalues(table.sample[plain], "p")["value"]
    ratios = read_numbers(table.sample[name])["value"] / expected
    ratio = ratios.filter(expected.is_between(0.1, 300)).median()
    for scale, factor in (("neg_log10", 1), ("log10", -1), ("log", -math.log(10))):
        if isinstance(ratio, float) and math.isclose(ratio, factor, rel_tol=0.1):
            return scale
    return None
