"""Peak memory and time of `pmerge merge` on gzip files of two sizes.

Run as `python -m benchmarks.command_memory [MILLIONS_OF_LINES ...]`, on Linux.
"""

import gzip
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.regions import CHROMOSOME_LENGTH, made_up_genes

MILLION = 1_000_000


def write_results(path: Path, millions: int) -> None:
    """Write a file in the layout of PLINK 2, sorted by position and spread over the genome."""
    random = np.random.default_rng(0)
    stride = 22 * CHROMOSOME_LENGTH // (millions * MILLION)
    with gzip.open(path, "wb", compresslevel=1) as file:
        for part in range(millions):
            row = np.arange(part * MILLION, (part + 1) * MILLION)
            chromosome, position = np.divmod(row * stride, CHROMOSOME_LENGTH)
            rows = pl.DataFrame({"#CHROM": chromosome + 1, "POS": position + 1}).with_columns(
                ID="rs" + pl.Series(row).cast(pl.String),
                REF=pl.lit("A"),
                ALT=pl.lit("G"),
                TEST=pl.lit("ADD"),
                BETA=random.normal(size=MILLION).round(5),
                SE=random.random(MILLION).round(5),
                P=pl.Series(random.random(MILLION)).round_sig_figs(6),
            )
            file.write(rows.write_csv(separator="\t", include_header=part == 0).encode())


def measure(arguments: list[str]) -> tuple[float, float, float]:
    """Give the peak memory in MB, and the wall and CPU time, of one run of the command."""
    program = [sys.executable, "-c", "from polars_pmerge.cli import main; main()", "merge"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*program, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        assert process.stderr is not None
        messages = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(messages)
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return usage.ru_maxrss * 1024 / 1e6, wall, cpu


def main() -> None:
    sizes = [int(argument) for argument in sys.argv[1:]] or [5, 50]
    with tempfile.TemporaryDirectory() as folder:
        results, genes = Path(folder, "results.tsv.gz"), Path(folder, "genes.bed")
        made_up_genes().write_csv(genes, separator="\t", include_header=False)
        cases = {
            "harmonic, 20,000 genes": ["--regions", str(genes)],
            "harmonic, 100 kb windows": ["--window", "100kb"],
            "simes, 100 kb windows": ["--window", "100kb", "--method", "simes"],
        }
        first_peak: dict[str, float] = {}
        for millions in sizes:
            # A child's peak starts from its parent's, so this process must stay small.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pool.apply(write_results, (results, millions))
            for name, arguments in cases.items():
                peak, wall, cpu = measure([str(results), *arguments])
                ratio = peak / first_peak.setdefault(name, peak)
                print(
                    f"{millions:3} million lines  {name:26} {peak:5.0f} MB ({ratio:.2f}x) "
                    f"{wall:6.1f} s {cpu:6.1f} s of CPU",
                    flush=True,
                )


if __name__ == "__main__":
    main()
