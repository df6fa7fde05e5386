"""What the report says of each assumption about the dependence. {noun} is a gene or the like."""

from typing import NamedTuple

from polars_pmerge.methods import Dependence


class Assumption(NamedTuple):
    title: str
    """Follows a count of groups."""
    condition: str
    """Follows "We assume that"."""
    how: str
    """Follows the method's name. {correction} is the method's own."""
    claim: str
    """The sentence after that."""
    caveat: str = ""
    """Set where correlated tests, which the package is for, have no guarantee."""


ASSUMPTIONS: dict[Dependence, Assumption] = {
    "arbitrary": Assumption(
        title="allowing any dependence within a {noun}",
        condition="the tests within a {noun} may depend on each other",
        how="with {correction}",
        claim="The method is valid under any dependence within a {noun}",
    ),
    "gaussian": Assumption(
        title="assuming normal z-scores",
        condition="the z-scores within a {noun} are jointly normal",
        how="with the package's own bound for jointly normal z-scores, which is proven in its "
        "documentation and has not been through a journal's review",
        claim="The method is valid if the z-scores within a {noun} are jointly normal, whatever "
        "their correlation",
    ),
    "independent": Assumption(
        title="assuming independence",
        condition="the tests within a {noun} are independent",
        how="assuming that the tests within a {noun} are independent",
        claim="This gives no guarantee for correlated tests",
        caveat="No guarantee for correlated tests",
    ),
    "comonotonic": Assumption(
        title="assuming lockstep",
        condition="the p-values within a {noun} move in lockstep",
        how="assuming that the p-values within a {noun} move in lockstep (comonotonicity)",
        claim="This gives no guarantee otherwise",
        caveat="No guarantee unless the tests move in lockstep",
    ),
}
