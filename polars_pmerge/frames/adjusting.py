"""The namespace's calls that give one adjusted p-value for each row."""

import numpy as np
import polars as pl

from ..methods.base import Dependence
from ..methods.names import MethodLike
from ..methods.reading import OutOfRange, Reading, Scale
from ..multiplicity.adjust import ProcedureName, procedure_named
from ..multiplicity.closed import ClosedTest
from ..multiplicity.rows import Procedure, for_each_value
from .columns import flatten, for_each_number_column, unflatten


class Adjusting:
    """`adjust` and `closed_test`. A family is the whole column, or each group of it."""

    _expr: pl.Expr

    def adjust(
        self, procedure: ProcedureName, *, scale: Scale = "p", out_of_range: OutOfRange = "raise"
    ) -> pl.Expr:
        """Adjust each p-value for its family, as R's ``p.adjust`` does.

        Nulls and NaNs stay where they are, and do not count towards the size of the family.

        Parameters
        ----------
        procedure
            For the family-wise error rate: ``"bonferroni"`` and ``"holm"``, which hold under any
            dependence; ``"hochberg"`` and ``"hommel"``, which need independence or positive
            dependence. For the false discovery rate: ``"by"``, under any dependence; ``"bh"``,
            under independence or positive dependence. ``"hommel"`` is the procedure of 1988:
            ``closed_test("hommel")`` is the larger one that needs no assumption.
        scale, out_of_range
            As in `merge`.

        Examples
        --------
        >>> holm = pl.col("p").pmerge.adjust("holm")
        >>> pl.DataFrame({"p": [0.04, None, 0.01]}).select(holm).to_series().to_list()
        [0.04, None, 0.02]
        """
        return _row_by_row(self._expr, procedure_named(procedure), Reading(scale, out_of_range))

    def closed_test(
        self,
        method: MethodLike = "harmonic",
        *,
        dependence: Dependence | None = None,
        scale: Scale = "p",
        out_of_range: OutOfRange = "raise",
    ) -> pl.Expr:
        """Adjusted p-values that control the family-wise error rate, by closed testing.

        Each is the largest merged p-value of any subset of the family that holds the row. Nulls
        and NaNs stay where they are, and do not count.

        Parameters
        ----------
        method
            A name, or a `Mean`, `Cauchy`, `Simes`, `Order` (a quantile), `GridHarmonic` or
            `Stouffer`. A family may hold 20,000 p-values, or 4,000 with `Order`, the grid harmonic
            and the improved means. Simes, and Bonferroni under arbitrary dependence, have no limit.
        dependence, scale, out_of_range
            As in `merge`.

        Examples
        --------
        >>> adjusted = pl.col("p").pmerge.closed_test("harmonic").round(4)
        >>> pl.DataFrame({"p": [0.04, None, 0.01]}).select(adjusted).to_series().to_list()
        [0.04, None, 0.032]
        """
        test = ClosedTest.of(method, dependence)
        test.require_single_tests()
        return _row_by_row(self._expr, test, Reading(scale, out_of_range))


def _row_by_row(expr: pl.Expr, procedure: Procedure, reading: Reading) -> pl.Expr:
    # As lists, so that one elementwise call finishes all the groups of a batch.
    def build(p: pl.Expr, name: str | None) -> pl.Expr:
        return (
            p.implode()
            .map_batches(
                lambda lists: _adjust_lists(lists, procedure, reading.of_column(name)),
                return_dtype=pl.List(pl.Float64),
                is_elementwise=True,
            )
            .explode(empty_as_null=False, keep_nulls=False)
        )

    return for_each_number_column(expr, "p-values", build)


def _adjust_lists(lists: pl.Series, procedure: Procedure, reading: Reading) -> pl.Series:
    raw, lengths = flatten(lists)
    present = ~np.isnan(raw)
    adjusted = np.full(len(raw), np.nan)
    groups = reading.groups(raw, lengths)
    if isinstance(procedure, ClosedTest):
        procedure.require_size(int(groups.k.max(initial=0)))
    adjusted[present] = reading.write(for_each_value(groups, procedure))
    column = pl.Series(lists.name, adjusted)
    if not present.all():
        column = column.set(lists.explode(empty_as_null=False, keep_nulls=False).is_null(), None)
    return unflatten(column, lengths)
