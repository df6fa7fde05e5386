"""The keywords that the namespace's calls share."""

from typing import TypedDict

from ..methods.base import Dependence
from ..methods.mean import Approximation
from ..methods.reading import OutOfRange, Scale
from .columns import ColumnOrNumber


class Options(TypedDict, total=False):
    dependence: Dependence | None
    weights: ColumnOrNumber | None
    scale: Scale
    out_of_range: OutOfRange


class MeanOptions(Options, total=False):
    improved: bool
    approximation: Approximation
