"""Short names for files. A page is sent on, and folders tell of its author's machine."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePath

from polars_pmerge.tables import expanded


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """Keep only as much of each path as tells it from the others.

    >>> list(short_names(["/data/bmi/all.tsv", "/data/ldl/all.tsv", "/ref/genes.bed"]).values())
    ['bmi/all.tsv', 'ldl/all.tsv', 'genes.bed']
    """
    parts = {path: PurePath(path).parts for path in paths}
    names: dict[str, str] = {}
    for depth in range(1, max(map(len, parts.values()), default=0) + 1):
        # One file may be given twice, as for genes and for places to leave out.
        files_of: dict[tuple[str, ...], set[str]] = defaultdict(set)
        for path, own in parts.items():
            files_of[own[-depth:]].add(os.path.normpath(expanded(path).absolute()))
        for path, own in parts.items():
            if len(files_of[own[-depth:]]) == 1:
                names.setdefault(path, PurePath(*own[-depth:]).as_posix())
    return {path: names.get(path, path) for path in parts}
