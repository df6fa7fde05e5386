"""The formats of gene files, and how their lines are told apart."""

from dataclasses import dataclass

import polars as pl

from polars_pmerge.genomics.vocabulary.chromosomes import CHROMOSOME_PATTERN


@dataclass(frozen=True)
class Format:
    option: str
    """Its name in `--regions-format`."""
    title: str
    zero_based: bool
    pattern: str = ""
    """What its lines look like."""
    headings: tuple[str, ...] = ()
    """The columns of a format that has no header."""
    joined: bool = True
    """Whether overlapping lines of one gene make one region."""

    @property
    def description(self) -> str:
        return f"{self.title}, {'0-based and half-open' if self.zero_based else '1-based'}"

    def fits(self, lines: pl.Series) -> bool:
        """Half of the lines are enough, so that a damaged one gets an error of its own.

        The first must be among them: otherwise it may be a header or a title.
        """
        fitting = lines.str.contains(self.pattern)
        return bool(fitting[0]) and 2 * fitting.sum() >= len(lines)


def _ucsc(pattern: str, headings: str) -> Format:
    return Format("ucsc", "a UCSC table", True, pattern, tuple(headings.split()))


_FEATURE = r"^([^\t]*\t){3} *\d+ *\t *\d+ *\t([^\t]*\t){3}"
_TRANSCRIPT = r"\S+\s+\S+\s+[+.-]\s+\d+\s+\d+(\s|$)"
_GENE_PRED = "name chrom strand txStart txEnd cdsStart cdsEnd exonCount exonStarts exonEnds"
_EXTENDED = _TRANSCRIPT + r"\s*(\S+\s+){5}-?\d+\s+\S"

# The Sequence Ontology's GFF3 specification, 1.25.
GFF3 = Format("gff3", "GFF3", False, _FEATURE + r' *([^\s=;"]+=|\.\s*$)')
# GTF 2.2, as GENCODE, Ensembl, RefSeq and UCSC write it.
GTF = Format("gtf", "GTF", False, _FEATURE + r" *\w+ +\S")
# GA4GH's BED specification, version 1.
BED = Format(
    "bed",
    "BED",
    True,
    r"^(\s*\S+\s|[^\t]+\t)\s*\+?\d[\d.,eE+'’]*\s+\+?\d",
    ("chrom", "start", "end", "name", "score", "strand"),
    joined=False,
)
# MAGMA's own NCBI37.3.gene.loc has all six columns; its manual asks for the first four.
GENE_LOC = Format(
    "gene.loc",
    "MAGMA's gene.loc",
    False,
    r"^\s*\S+\s+([A-Za-z]\S*|\d\d?[A-Za-z]*(_\S+)?)\s+\d[\d.e+]*\s+\d[\d.e+]*(\s|$)",
    ("gene_id", "chrom", "start", "end", "strand", "gene_name"),
)
# UCSC's genePredExt, genePred and refFlat, and BED. Dumps of its database begin with a bin.
UCSC = (
    _ucsc(rf"^\d+\s+{_EXTENDED}", f"bin {_GENE_PRED} score name2"),
    _ucsc(rf"^\d+\s+{_TRANSCRIPT}", f"bin {_GENE_PRED}"),
    _ucsc(rf"^{_EXTENDED}", f"{_GENE_PRED} score name2"),
    _ucsc(rf"^{_TRANSCRIPT}", _GENE_PRED),
    _ucsc(rf"^\S+\s+{_TRANSCRIPT}", f"geneName {_GENE_PRED}"),
    _ucsc(r"^\d{1,4}\s+chr\S+\s+\d+\s+\d+\s+[^\s+-]", "bin chrom start end name score strand"),
)
TABLE = Format("table", "a table with a header", False)

_IN_ORDER = (GFF3, GTF, *UCSC, GENE_LOC, BED)
FORMAT_NAMES = tuple(dict.fromkeys(known.option for known in (BED, *_IN_ORDER, TABLE)))
KNOWN_FORMATS = (
    "regions come as BED, GTF, GFF3, MAGMA's gene.loc, one of UCSC's gene tables, or a table "
    "whose header names a chromosome, a start and an end"
)


def format_of(lines: pl.Series, option: str | None) -> Format | None:
    """Recognise a file without a header by its first lines. `option` narrows the choice."""
    wanted = BED.option if option == TABLE.option else option
    choices = [known for known in _IN_ORDER if wanted in (None, known.option)]
    fitting = [known for known in choices if known.fits(lines)]
    if fitting == [GENE_LOC, BED] and not _begins_with_gene_ids(lines):
        return BED
    return next(iter(fitting), None)


def field_of(lines: pl.Series, index: int) -> pl.Series:
    """One field of each line, counted from 0, between tabs or spaces."""
    return lines.str.extract(rf"^\s*(?:\S+\s+){{{index}}}(\S+)")


def _begins_with_gene_ids(lines: pl.Series) -> bool:
    """Tell "501 1 1001 2000", a gene of gene.loc, from a BED line that has a number for a name."""
    first, second, fifth = (field_of(lines, index) for index in (0, 1, 4))
    # Many zeros are BED's starts. In gene.loc, 0 is the chromosome of only a few unplaced genes.
    if 2 * (second == "0").sum() >= len(second):
        return False
    if fifth.is_in(["+", "-"]).any():
        return True
    if second.str.contains(r"^\d{3}").any():
        return False
    chromosomes = first.str.contains(f"(?i)^(chr.*|{CHROMOSOME_PATTERN})$").all()
    return not chromosomes or first.n_unique() > second.n_unique()
