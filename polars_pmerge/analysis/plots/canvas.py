"""What the pictures share: a figure, colours, and checks on the table."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_pmerge._errors import DrawingError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, without its yellow. Markers differ too, for print in grey.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "D", "v", "P", "x", "+", "*")
_DASHES = ("-", "--", ":")
# What Matplotlib calls a line that was given no label.
_UNLABELLED = re.compile(r"_child\d+")


def panels(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, list[list[Axes]]]:
    """A grid of panels of ``size`` inches each, in a figure that pyplot knows nothing of."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(
            "pictures need Matplotlib, from the extra 'plot': pip install 'polars-pmerge[plot]'"
        ) from error
    width, height = max(size[0] * columns, 5.5), size[1] * rows + 0.7
    figure = Figure(figsize=(width, height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, [list(row) for row in grid]


def styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A colour, marker and dash for each name."""
    return {
        name: {"color": colour, "marker": marker, "linestyle": _DASHES[i // len(COLOURS) % 3]}
        for i, (name, colour, marker) in enumerate(zip(names, cycle(COLOURS), cycle(_MARKERS)))
    }


def reference_line(axes: Axes, height: float, label: str, dash: str = "--") -> None:
    axes.axhline(height, color="#444444", linestyle=dash, linewidth=1, label=label)


def legend_below(figure: Figure) -> None:
    """One legend for all panels, with each label once."""
    handles = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    shown = {
        str(name): line for name, line in handles.items() if not _UNLABELLED.fullmatch(str(name))
    }
    per_row = max(int(figure.get_figwidth() / 2.1), 1)
    # Matplotlib would hide a label that begins with an underscore, so the labels are set later.
    blanks = [" "] * len(shown)
    legend = figure.legend(
        shown.values(), blanks, loc="outside lower center", ncols=per_row, frameon=False
    )
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set_text(name)


def rendered(draw: Callable[[], Figure], kind: str, **saving: Any) -> bytes:
    """Draw a figure, and give the bytes of its file."""
    from matplotlib import rc_context

    try:
        # TeX may be missing, and would run the names in a user's file as code.
        with rc_context({"text.usetex": False, "text.parse_math": True}):
            draw().savefig(picture := io.BytesIO(), format=kind, **saving)
    except Exception as error:
        cause = next(iter(str(error).strip().splitlines()), type(error).__name__)
        raise DrawingError(cause) from error
    return picture.getvalue()


def as_text(text: object) -> str:
    """A user's word, kept from Matplotlib's reading of $…$ as a formula."""
    return str(text).replace("$", r"\$")


def require_columns(table: pl.DataFrame, names: Sequence[str], source: str) -> None:
    if not isinstance(table, pl.DataFrame):
        raise TypeError(f"this picture takes {source}, a Polars DataFrame; got {type(table)}")
    if missing := [name for name in names if name not in table.columns]:
        raise ValueError(f"this picture takes {source}; the table lacks {', '.join(missing)}")


def distinct(table: pl.DataFrame, name: str) -> list[Any]:
    return table[name].unique(maintain_order=True).to_list()


def neg_log10_p(table: pl.DataFrame) -> pl.Expr:
    """−log10 p, from the column that keeps the far tail if there is one."""
    if "neg_log10_p" in table.columns:
        return pl.col("neg_log10_p").cast(pl.Float64).fill_nan(None)
    require_columns(table, ["pvalue"], "a column pvalue or neg_log10_p")
    p = pl.col("pvalue").cast(pl.Float64).fill_nan(None)
    if not table.select(p.is_between(0, 1).all()).item():
        raise ValueError("pvalue must lie in [0, 1]; name a column of −log10 p neg_log10_p")
    return -p.log10()
