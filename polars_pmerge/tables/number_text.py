"""Numbers as text, with the far tail of p-values intact."""

import polars as pl

# The way through −log10 p moves the 14th digit of p, and the 12th where p is below 1e-300.
_DIGITS, _DIGITS_IN_THE_FAR_TAIL = 12, 10


def pvalue_text(neg_log10: pl.Expr, digits: int = _DIGITS) -> pl.Expr:
    """Write p from −log10 p: "0.05", "1.5e-8", "3.1e-400"."""
    exponent = (-neg_log10).floor()
    mantissa = 10.0 ** (-neg_log10 - exponent)
    mantissa = (
        pl.when(neg_log10 < 300)
        .then(mantissa.round(digits - 1))
        .otherwise(mantissa.round(min(digits, _DIGITS_IN_THE_FAR_TAIL) - 1))
    )
    carried = mantissa >= 10
    scientific = pl.concat_str(
        _plain(pl.when(carried).then(1.0).otherwise(mantissa)),
        pl.lit("e"),
        (exponent + carried).cast(pl.Int64, strict=False),
    )
    return (
        pl.when(neg_log10 >= 1e18)
        .then(pl.lit("0"))
        .when(neg_log10 <= 4)
        .then(_plain((10.0**-neg_log10).round_sig_figs(digits)))
        .otherwise(scientific)
    )


def number_text(number: pl.Expr) -> pl.Expr:
    # Polars rounds by a power of ten, which is exact only in this range.
    rounded = pl.when(number.abs().is_between(1e-10, 1e12)).then(number.round_sig_figs(_DIGITS))
    return _plain(rounded.otherwise(number))


def _plain(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.String).str.strip_suffix(".0").replace("-0", "0")
