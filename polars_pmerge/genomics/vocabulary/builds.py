"""The genome build that a heading, an id or a comment names."""

import re

KNOWN_BUILDS = ("GRCh37", "GRCh38")
"""Those for which the package has genes and markers."""
ANOTHER_BUILD = "another"
"""The build of a file whose variants are on neither of these, or on several builds."""

_SPELLINGS = {
    "NCBI36": "ncbi_?36|hg18|b36|build.?36",
    "GRCh37": "grch_?37|hg19|b37|build.?37|hs37d5|g1k_v37",
    "GRCh38": "grch_?38|hg38|b38|build.?38",
    "T2T": "t2t|chm13",
    "GRCm38": "grcm38|mm10",
    "GRCm39": "grcm39|mm39",
}
ANY_BUILD = "|".join(_SPELLINGS.values())
"""A pattern for any of them, in lower case."""


def build_in(text: str) -> str | None:
    """Give the usual name of the build, or None if the text names none or several."""
    found = [
        name
        for name, spellings in _SPELLINGS.items()
        if re.search(rf"(?i)(?<![a-z0-9])(chr|pos|bp|snp)?({spellings})(?![0-9])", text)
    ]
    return found[0] if len(found) == 1 else None
