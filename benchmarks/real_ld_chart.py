"""The picture of `benchmarks.real_ld`."""

from pathlib import Path

import polars as pl
from matplotlib.figure import Figure
from matplotlib.patches import Patch

_SAFE, _NORMAL, _ASSUMING, _BROKEN = "#0072B2", "#009E73", "#E69F00", "#BBBBBB"
_PROVEN = {"harmonic": _SAFE, "Bonferroni": _SAFE, "Hommel": _SAFE, "harmonic, gaussian": _NORMAL}
# A column of the summary: its title, the form of its numbers, and the end of its axis.
_PANELS = {
    "tail_size_ratio": ("False positives at 2.5e-6,\nas a multiple of that level", "{:.2f}", 1.4),
    "bh": ("Genes found in the real data,\nof 608 (BH at 5%)", "{:.0f}", 608),
    "few_proxies": ("Power: one causal variant,\nunder 10 proxies", "{:.0%}", 1),
    "many_proxies": ("Power: one causal variant,\n50 proxies or more", "{:.0%}", 1),
    "many_causal": ("Power: 20 causal variants\n", "{:.0%}", 1),
}


def draw(summary: pl.DataFrame, path: Path) -> None:
    table = summary.drop_nulls("tail_size_ratio")
    colours = [
        _PROVEN.get(name, _BROKEN if ratio > 2 else _ASSUMING)
        for name, ratio in table.select("test", "tail_size_ratio").rows()
    ]
    figure = Figure(figsize=(9, 6), layout="constrained")
    grid = figure.subplots(2, 3, sharey=True, gridspec_kw={"hspace": 0.08, "wspace": 0.06})
    panels = [*grid[0, :2], *grid[1]]
    for axes, (column, (title, form, end)) in zip(panels, _PANELS.items(), strict=True):
        values = table[column].to_numpy()
        axes.barh(table["test"], values.clip(max=end), color=colours, height=0.72)
        for row, value in enumerate(values):
            text = f"{round(value, -3):,.0f} →" if value > end else form.format(value)
            inside = value > 0.82 * end
            axes.annotate(
                text,
                (min(value, end), row),
                xytext=(-3 if inside else 3, 0),
                textcoords="offset points",
                ha="right" if inside else "left",
                va="center",
            )
        axes.set_title(title, loc="left", fontsize=10.5)
        axes.set(xlim=(0, end), xticks=[], ylim=(table.height - 0.5, -0.5))
        axes.tick_params(left=False)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    grid[0, 0].axvline(1, color="#444444", linestyle=":", linewidth=1, zorder=0)
    legend = {
        _SAFE: "valid under any dependence",
        _NORMAL: "valid for normal z-scores,\nwith any correlation",
        _ASSUMING: "assumes independence;\nnear its level here",
        _BROKEN: "assumes independence;\nfar above its level",
    }
    grid[0, 2].axis("off")
    handles = [Patch(color=colour, label=label) for colour, label in legend.items()]
    grid[0, 2].legend(handles=handles, loc="center", frameon=False, labelspacing=1.2)
    figure.savefig(path, dpi=100)
