"""Our expressions, each with the native aggregation that limits it and its target ratio."""

from typing import NamedTuple

import polars as pl

import polars_pmerge as pm

_P, _LP = pm.col("p").pmerge, pm.col("lp").pmerge

LIMITS = {"sum": pl.col("p").sum(), "implode": pl.col("p").implode()}
HARMONIC_STATISTIC = _P.statistic("harmonic")


class Workload(NamedTuple):
    expr: pl.Expr
    limit: str
    target: float | None


WORKLOADS = {
    "harmonic": Workload(_P.harmonic(), "sum", 1.5),
    "arithmetic": Workload(_P.arithmetic(), "sum", 1.5),
    "bonferroni": Workload(_P.bonferroni(), "sum", 1.5),
    "geometric": Workload(_P.geometric(), "sum", 2),
    "fisher": Workload(_P.fisher(), "sum", 2),
    "cauchy": Workload(_P.cauchy(), "sum", 2),
    "cauchy, independent": Workload(_P.cauchy(dependence="independent"), "sum", 2),
    "stouffer": Workload(_P.stouffer(), "sum", None),
    "mean(-4)": Workload(_P.mean(-4), "sum", 4),
    "harmonic, weighted": Workload(_P.harmonic(weights="w"), "sum", 4),
    "cauchy, weighted": Workload(_P.cauchy(weights="w"), "sum", 4),
    "harmonic, neg_log10": Workload(_LP.harmonic(scale="neg_log10"), "sum", 4),
    "cauchy, neg_log10": Workload(_LP.cauchy(scale="neg_log10"), "sum", 4),
    "fisher, neg_log10": Workload(_LP.fisher(scale="neg_log10"), "sum", 4),
    "simes, independent": Workload(_P.simes(dependence="independent"), "implode", 2),
    "hommel": Workload(_P.hommel(), "implode", 2),
    "order(3)": Workload(_P.order(3), "implode", 2),
    "harmonic, improved": Workload(_P.harmonic(improved=True), "implode", 6),
    "geometric, improved": Workload(_P.geometric(improved=True), "implode", 6),
    "grid harmonic": Workload(_P.grid_harmonic(), "implode", 6),
}
EXPRESSIONS = LIMITS | {name: workload.expr for name, workload in WORKLOADS.items()}
