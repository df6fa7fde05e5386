"""The seeded tables that the comparison runs on."""

from dataclasses import dataclass

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Table:
    rows: int
    groups: int
    shuffled: bool = False
    text_keys: bool = False

    def __str__(self) -> str:
        order, keys = (
            ("shuffled" if self.shuffled else "sorted"),
            ("text" if self.text_keys else "integer"),
        )
        groups = "one group" if self.groups == 1 else f"{self.groups:,} groups"
        return f"{self.rows:,} rows in {groups}, {order}, {keys} keys"

    def build(self) -> pl.DataFrame:
        """Columns g, p, its −log10 as lp, and a weight w. One group in a hundred holds a signal."""
        rng = np.random.default_rng(0)
        # Large groups are as unequal as genes; small ones vary as counts do.
        share = rng.lognormal(0, 1 if self.rows > 100 * self.groups else 0, self.groups)
        sizes = 1 + rng.multinomial(self.rows - self.groups, share / share.sum())
        p = rng.random(self.rows)
        p[(np.cumsum(sizes) - 1)[::100]] *= 1e-8
        frame = pl.DataFrame(
            {
                "g": np.repeat(np.arange(self.groups), sizes),
                "p": p,
                "lp": -np.log10(p),
                "w": rng.uniform(0.5, 2, self.rows),
            }
        )
        if self.text_keys:
            frame = frame.with_columns(
                g=pl.format("ENSG{}", pl.col("g").cast(pl.String).str.zfill(11))
            )
        return (frame[rng.permutation(self.rows)] if self.shuffled else frame).rechunk()
