"""Tell GMT from MAGMA's gene sets, which look alike if tabs separate their fields.

After the name of a set, GMT has a description, where MAGMA has the first member already. The
content settles the plain cases. In the others, and in a file called .gmt, the second field is taken
for a description, and a warning follows if a row of results has it for its id.
"""

import polars as pl

from polars_pmerge.genomics.values import read_names

# How many of the second fields must resemble members. Most small numbers are some gene's Entrez
# id, so numbers need more than a majority.
_SHARE_OF_NAMES, _SHARE_OF_NUMBERS = 0.5, 0.9
_FEWEST_TO_NUMBER = 3
_SAMPLE = 10_000

_set, _second, _members = map(pl.col, ("set", "second", "members"))


def are_members(sets: pl.DataFrame) -> bool:
    """Whether most of the `second` fields are `members` of some set, or look like the members."""
    seconds, members = sets["second"], sets["members"].explode(empty_as_null=False)
    members = members.filter(members != "")
    # Two kinds of description look like genes: a category such as MSigDB's C2, which many sets
    # share, and the regulator whose targets a set lists, which is also in the set's name.
    is_category = seconds.n_unique() ** 2 < len(seconds)
    in_name = sets.select(_set.str.contains(_second, literal=True).mean() > 0.5).item()
    if is_category or in_name or _are_counts(sets):
        return False
    stems = _stems(members.gather_every(len(members) // _SAMPLE + 1))
    usual = [
        stem for stem in stems.mode().head(1) if stem and 2 * (stems == stem).sum() > len(stems)
    ]
    alike = seconds.is_in(members.implode()) | _stems(seconds).is_in(usual)
    share = _SHARE_OF_NAMES if seconds.str.contains(r"\D").any() else _SHARE_OF_NUMBERS
    return alike.sum() > share * len(seconds)


def _stems(ids: pl.Series) -> pl.Series:
    """What stands around an id's first number: "rs", "ENSG", or the colon of 1:500:A:G."""
    return ids.str.extract(r"^(\D*\d+\W?)").str.replace(r"\d+", "")


def _are_counts(sets: pl.DataFrame) -> bool:
    """Whether `second` gives the size of each set, or numbers the sets."""
    number = _second.cast(pl.Int64, strict=False)
    sizes = _members.list.len() - _members.list.count_matches("")
    in_turn = (number - pl.int_range(pl.len())).is_in([0, 1]) & (pl.len() >= _FEWEST_TO_NUMBER)
    tests = (test.fill_null(False).all() for test in (number == sizes, in_turn))
    return bool(sets.select(pl.any_horizontal(tests)).item())


def doubtful_descriptions(sets: pl.DataFrame) -> pl.Series:
    """The second fields that would change their set if they were members after all."""
    doubted = sets.clear() if _are_counts(sets) else sets
    # MAGMA also takes a tab after the name, and spaces from there on.
    words = pl.when(_members.list.len() == 0).then(_second.str.split(" "))
    texts = doubted.filter(~_members.list.contains(_second)).select(
        words.otherwise(pl.concat_list(_second)).alias("text")
    )["text"]
    return read_names(texts.explode(empty_as_null=False)).drop_nulls().unique()
