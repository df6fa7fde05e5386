"""Real p-values merged, and what assuming independence costs when it does not hold."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr

import polars_pmerge as pm

GENES, CAUSAL_GENES, CORRELATION = 2000, 20, 0.6
ALPHA = 0.05 / GENES


def made_up_variants() -> pl.DataFrame:
    """Genes of 5 to 100 correlated variants. In each causal gene, one variant has an effect."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 101, GENES)
    gene = np.repeat(np.arange(GENES), sizes)
    shared, own = rng.standard_normal(GENES)[gene], rng.standard_normal(len(gene))
    z = np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * own
    z[np.cumsum(sizes)[:CAUSAL_GENES] - 1] += 6.5
    return pl.DataFrame({"gene": gene, "causal": gene < CAUSAL_GENES, "p": 2 * ndtr(-np.abs(z))})


def main() -> None:
    pl.Config(tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True)
    p = pm.col("p").pmerge

    hedenfalk = pl.read_csv(Path(__file__).with_name("hedenfalk.csv"))
    print(f"Is any of the {len(hedenfalk):,} genes of Hedenfalk et al. differentially expressed?")
    print(hedenfalk.select(harmonic=p.harmonic(), cauchy=p.cauchy(), hommel=p.hommel()))

    variants = made_up_variants()
    genes = variants.group_by("gene", "causal").agg(
        k=pl.len(), harmonic=p.harmonic(), fisher=p.fisher()
    )
    print(f"\n{len(variants):,} made-up, correlated variants, merged by gene. The top five:")
    print(genes.sort("harmonic").head(5))

    print(f"\nGenes found at 0.05/{GENES}. Only {CAUSAL_GENES} are causal.")
    for method, assumption in [
        ("harmonic", "the default, any dependence"),
        ("fisher", "assumes independence"),
    ]:
        found = genes.filter(pl.col(method) < ALPHA)["causal"]
        print(f"  {method} ({assumption}): {found.sum()} true, {(~found).sum()} false")


if __name__ == "__main__":
    main()
