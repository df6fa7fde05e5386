"""A filter or a weight that depends on how the tests came out voids the guarantee."""

from polars_pmerge._wording import option
from polars_pmerge.genomics.result_files.result_file import ResultFile
from polars_pmerge.genomics.vocabulary import statistics
from polars_pmerge.genomics.vocabulary.layouts import matching


def check_against_outcome(file: ResultFile, name: str, keyword: str) -> None:
    """Judge by its heading a column that the option with this keyword uses."""
    layout, record, named = file.layout, file.record, {"name": name, "option": option(keyword)}
    is_outcome = (
        any(name == column.name for columns in file.pvalues for column in columns)
        or matching([name], [*layout.pvalues, *layout.best_of_many])
        or statistics.surely_names_an_outcome(name)
    )
    if is_outcome and keyword != "weights":
        raise file.table.error(
            "{option} must not use column {name!r}: to choose rows by their p-value, z-score "
            "or effect voids the guarantee of the merged p-value",
            None,
            **named,
        )
    if statistics.names_a_frequency_by_status(name):
        text = "{option} uses column {name}, which seems to count an allele among cases or among "
        text += "controls; that depends on the association, and voids the guarantee of the merged "
        record.warn(
            "frequency_by_status", text + "p-value; use the frequency in the whole sample", **named
        )
    elif is_outcome or statistics.names_an_outcome(name):
        text = "{option} uses column {name}, whose name suggests that it tells how each test "
        text += "came out; that would void the guarantee of the merged p-value"
        if keyword == "weights":
            record.warn("weights_from_outcome", text, **named)
        else:
            record.warn("filter_from_outcome", text, **named)
