"""Made-up results of a GWAS with the columns of GWAS-SSF, saved in every usual way."""

import gzip
import shutil
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from polars_pmerge.genomics.builds.human import table as built_in

# The autosomes of hg19.
_MEGABASES = "249 243 198 191 181 171 159 146 141 135 135 134 115 107 102 90 81 78 59 63 48 51"
LENGTHS = np.array(_MEGABASES.split(), dtype=np.int64) * 10**6
GENES = 20_000
_BGZIP_BLOCK = 0xFF00


def made_up_genes() -> pl.DataFrame:
    """Genes of very different lengths (median 25 kb, mean 65 kb), some of which overlap."""
    random = np.random.default_rng(1)
    chromosome = random.choice(len(LENGTHS), GENES, p=LENGTHS / LENGTHS.sum())
    start = random.integers(0, LENGTHS[chromosome])
    return pl.DataFrame(
        {
            "chrom": chromosome + 1,
            "start": start,
            "end": start + random.lognormal(np.log(25_000), 1.4, GENES).astype(np.int64) + 1,
            "name": "gene" + pl.int_range(GENES, eager=True).cast(pl.String),
        }
    )


def chromosomes(rows: int) -> Iterator[pl.DataFrame]:
    """The variants of each chromosome, sorted by position. Some are real, so GRCh37 can be told."""
    random = np.random.default_rng(0)
    bases = pl.Series(list("ACGT"))
    for index, count in enumerate(random.multinomial(rows, LENGTHS / LENGTHS.sum())):
        real = built_in("markers").filter(chrom=index + 1).head(count // 10)
        positions = np.append(real["GRCh37"], random.integers(1, LENGTHS[index], count - len(real)))
        rsids = np.append(real["rsid"], random.integers(10**8, 10**9, count - len(real)))
        order = positions.argsort()
        yield pl.DataFrame(
            {
                "chromosome": np.full(count, index + 1),
                "base_pair_location": positions[order],
                "effect_allele": bases.gather(random.integers(0, 4, count)),
                "other_allele": bases.gather(random.integers(0, 4, count)),
                "beta": random.normal(0, 0.02, count).round(5),
                "standard_error": (random.random(count) / 20).round(5),
                "effect_allele_frequency": random.random(count).round(4),
                "p_value": pl.Series(1 - random.random(count)).round_sig_figs(4),
                "rsid": "rs" + pl.Series(rsids[order]).cast(pl.String),
            }
        )


def write_plain(folder: Path, rows: int) -> None:
    """Write genes.bed and gwas.tsv, with one chromosome in memory at a time."""
    made_up_genes().write_csv(folder / "genes.bed", separator="\t", include_header=False)
    with (folder / "gwas.tsv").open("wb") as file:
        for index, part in enumerate(chromosomes(rows)):
            file.write(part.write_csv(separator="\t", include_header=not index).encode())


def write_large(folder: Path, rows: int) -> None:
    write_plain(folder, rows)
    pl.scan_csv(folder / "gwas.tsv", separator="\t").sink_parquet(folder / "gwas.parquet")


def write_gzipped(path: Path) -> None:
    with path.open("rb") as plain, gzip.open(f"{path}.gz", "wb", 4) as packed:
        shutil.copyfileobj(plain, packed)


def write_all(folder: Path, rows: int) -> None:
    write_plain(folder, rows)
    write_gzipped(folder / "gwas.tsv")
    with (folder / "gwas.tsv").open("rb") as plain, (folder / "gwas.bgz.gz").open("wb") as file:
        while text := plain.read(_BGZIP_BLOCK):
            file.write(_bgzip_block(text))
        file.write(_bgzip_block(b""))
    parts = list(chromosomes(rows))
    for number, part in enumerate(parts, 1):
        text = part.write_csv(separator="\t").encode()
        with gzip.open(folder / f"chr{number}.tsv.gz", "wb", 1) as packed:
            packed.write(text)
    table = pl.concat(parts)
    table.write_parquet(folder / "gwas.parquet")
    table.sample(fraction=1, shuffle=True, seed=0).write_csv(
        folder / "unsorted.tsv", separator="\t"
    )
    # R's write.csv quotes all text, and adds the row numbers as text.
    numbers = pl.int_range(1, pl.len() + 1).cast(pl.String).alias("")
    table.select(numbers, pl.all()).write_csv(folder / "quoted.csv", quote_style="non_numeric")
    _write_padded(table, folder / "padded.assoc")


def _bgzip_block(text: bytes) -> bytes:
    """SAM specification, section 4.1."""
    data = zlib.compress(text, 4, wbits=-15)
    header = bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack("<H", len(data) + 25)
    return header + data + struct.pack("<II", zlib.crc32(text), len(text))


def _write_padded(table: pl.DataFrame, path: Path) -> None:
    """As PLINK 1.9 writes: columns of a fixed width, and a space after the last."""
    fields = {
        "CHR": ("chromosome", 4),
        "SNP": ("rsid", 12),
        "BP": ("base_pair_location", 10),
        "A1": ("effect_allele", 4),
        "FRQ": ("effect_allele_frequency", 8),
        "A2": ("other_allele", 4),
        "BETA": ("beta", 12),
        "SE": ("standard_error", 12),
        "P": ("p_value", 12),
    }
    header = "".join(name.rjust(width) + " " for name, (_, width) in fields.items())
    cells = (
        pl.col(name).cast(pl.String).str.pad_start(width) + " " for name, width in fields.values()
    )
    table.select(pl.concat_str(cells).alias(header)).write_csv(path, quote_style="never")
