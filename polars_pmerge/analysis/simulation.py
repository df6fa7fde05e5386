"""The paper's study of size and power."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from polars_pmerge._lazy import special
from polars_pmerge.analysis.arguments import (
    PAPER_ALPHA,
    PAPER_METHODS,
    Methods,
    Progress,
    combinations,
    fractions,
    functions_of,
    whole_number,
)
from polars_pmerge.analysis.sampling import log_statistics_of_tests, normal_rows
from polars_pmerge.merging import Merger, levels
from polars_pmerge.methods import PAPER_DEPENDENCES, Dependence, Method, real_number, require_one_of
from polars_pmerge.numerics import Floats, Ints, map_in_threads

# The share of the tests that have a signal, and its size in standard deviations.
Signal = tuple[float, float]

CASES: dict[str, Signal] = {
    "no_signal": (0.0, 0.0),
    "needle": (0.02, 4.0),
    "sparse": (0.1, 3.0),
    "dense": (1.0, 2.0),
}
SIZES = (50, 200)
RHOS = tuple(step / 20 for step in range(21))
REPETITIONS = 15_000
_LARGEST_K = 10**7


def simulate(
    methods: Methods = PAPER_METHODS,
    *,
    k: ArrayLike = SIZES,
    rho: ArrayLike = RHOS,
    alpha: float = PAPER_ALPHA,
    cases: str | Iterable[str] | Mapping[str, Signal] = tuple(CASES),
    repetitions: int = REPETITIONS,
    seed: int = 0,
    progress: Progress | None = None,
) -> pl.DataFrame:
    """How often each method rejects under the paper's three thresholds. The defaults are its study.

    There are K one-sided z-tests, pᵢ = Φ(ρZ + √(1 − ρ²)·Zᵢ − μᵢ), so two of them have the
    correlation ρ². The same draws serve every method, case and rho of one K: a row does not change
    when others are added, and the errors of different rows are not independent.

    Parameters
    ----------
    methods
        Methods or names. A classic name stands for its combining function.
    k, rho
        One value or several. rho = 0 is independence, and rho = 1 comonotonicity.
    cases
        Any of ``"no_signal"``, ``"needle"`` (2% of the μᵢ are 4), ``"sparse"`` (10% are 3) and
        ``"dense"`` (all are 2); or a mapping from names to such pairs, as ``{"weak": (0.5, 1)}``.
        A positive share is rounded to a whole number of tests, at least one.
    progress
        Called now and then with the share of the work that is done.

    Returns
    -------
    DataFrame
        ``case``, ``k``, ``rho``, ``method``, ``dependence`` (which threshold), ``alpha``,
        ``rejection_rate`` (the size without a signal, and otherwise the power) and its
        ``standard_error``.

    Examples
    --------
    >>> study = simulate("fisher", k=50, rho=0.8, cases="no_signal", repetitions=4000)
    >>> study.select("dependence", too_often=pl.col("rejection_rate") > 0.1).rows()
    [('arbitrary', False), ('independent', True), ('comonotonic', False)]
    """
    functions, level, signals = functions_of(methods), levels.one_alpha(alpha), _signals(cases)
    (sizes,), (rhos,) = combinations(k=levels.sizes(k)), combinations(rho=fractions("rho", rho))
    repetitions, seed = whole_number("repetitions", repetitions, 1), whole_number("seed", seed, 0)
    if sizes.max() > _LARGEST_K:
        raise ValueError(f"a simulation takes k up to {_LARGEST_K:,}; got {sizes.max():,}")
    # Solved first, so that a method which cannot serve is refused before the long part.
    thresholds = [
        {f: _log_thresholds(f, size, level) for f in functions.values()} for size in sizes
    ]
    settings = list(product(signals, rhos))
    tests = [(name, d) for name, function in functions.items() for d in _assumptions(function)]
    rows, done = [], 0
    for size, cutoffs in zip(sizes.tolist(), thresholds, strict=True):
        ordered = [(function, cutoffs[function]) for function in functions.values()]
        rejections = np.zeros((len(settings), len(tests)))
        for normals in normal_rows(repetitions, size + 1, seed):
            tasks = [(signals[case], value) for case, value in settings]
            rejections += map_in_threads(partial(_rejections, normals, ordered), tasks)
            done += len(normals) * size
            if progress is not None:
                progress(done / (repetitions * int(sizes.sum())))
        rejections[:, np.isnan(np.concatenate([cutoff for _, cutoff in ordered]))] = np.nan
        rates = (rejections / repetitions).ravel().tolist()
        for ((case, value), test), rate in zip(product(settings, tests), rates, strict=True):
            rows.append((case, size, float(value), *test, level, rate))
    names = ["case", "k", "rho", "method", "dependence", "alpha", "rejection_rate"]
    share = pl.col("rejection_rate")
    return (
        pl.DataFrame(rows, names, orient="row")
        .fill_nan(None)
        .with_columns(standard_error=(share * (1 - share) / repetitions).sqrt())
    )


def _assumptions(function: Method) -> list[Dependence]:
    return [assumed for assumed in PAPER_DEPENDENCES if assumed in function._dependences]


def _log_thresholds(function: Method, k: int, alpha: float) -> Floats:
    mergers = (Merger(function, dependence) for dependence in _assumptions(function))
    return np.concatenate([m.threshold(np.array([k]), np.array([alpha])).log for m in mergers])


def _rejections(
    normals: Floats, tests: list[tuple[Method, Floats]], setting: tuple[Signal, float]
) -> Ints:
    (share, strength), rho = setting
    x = rho * normals[:, :1] + math.sqrt(1 - rho**2) * normals[:, 1:]
    x[:, : max(round(share * x.shape[1]), int(share > 0))] -= strength
    p = special.ndtr(x)
    below = (log_statistics_of_tests(method, x, p)[:, None] < cutoffs for method, cutoffs in tests)
    return np.concatenate([rejects.sum(axis=0) for rejects in below])


def _signals(cases: str | Iterable[str] | Mapping[str, Signal]) -> dict[str, Signal]:
    signals = dict(_named_signals([cases] if isinstance(cases, str) else cases))
    if not signals:
        raise ValueError("cases must hold at least one case")
    return signals


def _named_signals(cases: Iterable[str] | Mapping[str, Signal]) -> Iterator[tuple[str, Signal]]:
    for name in cases:
        if not isinstance(cases, Mapping):
            require_one_of("a case", name, tuple(CASES))
            yield name, CASES[name]
            continue
        if np.shape(cases[name]) != (2,):
            raise ValueError(f"case {name!r} must be a pair (share, mu); got {cases[name]!r}")
        share, mu = cases[name]
        share = real_number(f"the share of case {name!r}", share, "0 to 1", lambda x: 0 <= x <= 1)
        yield (
            str(name),
            (share, real_number(f"the mu of case {name!r}", mu, "finite", math.isfinite)),
        )
