"""Tell the user how the files were read, and what became of every row."""

from collections.abc import Sequence

from polars_pmerge.cli.grouping import Grouping, Tally
from polars_pmerge.cli.messages import in_options, say
from polars_pmerge.genomics.reader import Report
from polars_pmerge.genomics.windows import Windows


def say_report(report: Report, more_counts: Sequence[str] = ()) -> None:
    """Say which column and scale a file gave, and how many rows."""
    main, *others = report.pvalues
    source = f"p-values from column {main.name}, on the scale {main.scale}"
    for other in others:
        role = "the same" if other.scale == main.scale else f"used where {main.name} loses digits"
        source += f"; {other.name} ({other.scale}) is {role}"
    rows = "1 row" if report.rows == 1 else f"{report.rows:,} rows"
    counts = ", ".join([f"{rows} read", f"{report.missing:,} missing a p-value", *more_counts])
    lines = [source, *report.notes, counts, *map(in_options, report.rows_left_out())]
    if report.test is not None and not report.other_tests and report.test.upper() != "ADD":
        lines.append(f"every row has TEST = {report.test}")
    if report.bounds:
        lines.append(f"{report.bounds:,} written as a bound, such as <1e-300, and taken as it")
    if report.zeros:
        lines.append(
            f"warning: {report.zeros:,} with a p-value of exactly 0, probably an underflow, "
            "which makes the merged p-value 0 under most methods"
        )
    for line in lines:
        say(f"{report.name}: {line}")


def say_tallies(tallies: Sequence[Tally], grouping: Grouping) -> None:
    kind = "window" if isinstance(grouping.places, Windows) else "region"
    for tally in tallies:
        counts = [f"{tally.unplaced:,} without a position"] if tally.unplaced else []
        if grouping.places is not None and (tally.outside or kind == "region"):
            some = tally.outside != tally.outside_with_pvalue
            counts.append(
                f"{tally.outside:,} outside every {kind}"
                + (f" ({tally.outside_with_pvalue:,} of them with a p-value)" if some else "")
            )
        say_report(tally.report, counts)
        if 0 < tally.report.rows == tally.unplaced + tally.outside:
            say(
                f"{tally.report.name}: warning: no row lies in any {kind}; "
                "check the chromosomes' names and the genome build"
            )
