"""The paragraph for a paper's methods: this run's numbers, choices and assumptions."""

import os
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polars_pmerge._wording import counted
from polars_pmerge.genomics.groups.flanks import Flanks
from polars_pmerge.genomics.groups.windows import Windows
from polars_pmerge.genomics.keywords import texts
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.report.findings import Family, Findings
from polars_pmerge.genomics.report.guarantees import ASSUMPTIONS, method_in_words, standing_of
from polars_pmerge.genomics.result_table import LEVEL
from polars_pmerge.genomics.stages.exclude import exclusions
from polars_pmerge.genomics.stages.frequency import beta_shapes


class Procedure(NamedTuple):
    short_name: str
    name: str
    rate: str
    assumes_positive_dependence: bool = False


_FWER, _FDR = "family-wise error rate", "false discovery rate"
PROCEDURES = {
    "bonferroni": Procedure("Bonferroni's correction", "Bonferroni's correction", _FWER),
    "holm": Procedure("Holm's procedure", "the procedure of Holm (1979)", _FWER),
    "hochberg": Procedure("Hochberg's procedure", "the procedure of Hochberg (1988)", _FWER, True),
    "hommel": Procedure("Hommel's procedure", "the procedure of Hommel (1988)", _FWER, True),
    "bh": Procedure(
        "Benjamini–Hochberg", "the procedure of Benjamini and Hochberg (1995)", _FDR, True
    ),
    "by": Procedure("Benjamini–Yekutieli", "the procedure of Benjamini and Yekutieli (2001)", _FDR),
    "harmonic_fdr": Procedure(
        "the rule harmonic_fdr",
        "the package's own rule harmonic_fdr, which is proven in its documentation by the argument "
        "of e-BH (Wang and Ramdas 2022)",
        _FDR,
    ),
}


def methods_paragraph(record: RunRecord, findings: Findings) -> str:
    sentences = [
        *_rows(record),
        *_groups(record, findings),
        *_weights(record.options),
        *(_method(family, findings, record) for family in findings.families),
        *_provisos(record, findings),
        *_discoveries(record, findings),
    ]
    return " ".join(f"{sentence}." for sentence in sentences)


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _length(bases: int) -> str:
    for unit, name in ((10**6, "Mb"), (10**3, "kb")):
        if bases >= unit and bases % (unit // 100) == 0:
            return f"{bases / unit:,.2f}".rstrip("0").removesuffix(".") + f" {name}"
    return f"{bases:,} bp"


def _source(given: object, otherwise: str) -> str:
    return Path(given).name if isinstance(given, str | os.PathLike) else otherwise


def _rows(record: RunRecord) -> list[str]:
    options, files = record.options, record.files
    read, merged = sum(file.read for file in files), sum(file.merged for file in files)
    source = _source(files[0].file, "") if len(files) == 1 else f"{len(files):,} files"
    share = counted(read, "row") if merged == read else f"{merged:,} of the {read:,} rows"
    version = metadata.version("polars-pmerge")
    sentences = [f"We used polars-pmerge {version} to merge the p-values of {share} in {source}"]
    if columns := [name for role, name in files[0].columns.items() if role.startswith("p_")]:
        names = _listed([str(name) for name in (files[0].columns["p"], *columns)])
        sentences.append(f"Each row gave up to one p-value from each of the columns {names}")
    scales = {it for file in files for role, it in file.columns.items() if role.startswith("scale")}
    if "z" in scales:
        sentences.append("Z-scores were turned into two-sided p-values")
    tests = dict.fromkeys(
        note.message.values["test"] for file in files for note in file.of_kind("other_tests")
    )
    kept = [f"belong to the test {_listed([*tests])}"] if tests and all(tests) else []
    kept += [
        f"lie outside {_source(place, 'the regions given')}"
        for place in exclusions(options["exclude"])
    ]
    if options["extract"] is not None:
        kept.append(f"are listed in {_source(options['extract'], 'a list of ids')}")
    kept += [f"satisfy {condition}" for condition in texts("where", options["where"])]
    if options["min_maf"] is not None:
        kept.append(f"have a minor allele frequency of at least {options['min_maf']:g}")
    sentences += [f"We kept the rows that {_listed(kept)}"] if kept else []
    if bad := sum(file.count("bad_row") for file in files):
        sentences.append(f"We skipped {counted(bad, 'damaged row')}")
    return sentences


def _groups(record: RunRecord, findings: Findings) -> list[str]:
    options, noun = record.options, findings.noun
    keys = [f"the column {name}" for name in texts("by", options["by"])]
    if keys[1:]:
        keys = [f"the columns {_listed(texts('by', options['by']))}"]
    keys += [
        f"each name listed in the column {name}" for name in texts("by_each", options["by_each"])
    ]
    keys += ["file"] if options["by_file"] else []
    if options["window"] is not None:
        windows = Windows.of(options["window"], options["step"], options["non_human"])
        steps = "" if windows.step == windows.size else f" that start every {_length(windows.step)}"
        keys.append(f"windows of {_length(windows.size)}{steps}")
    elif options["regions"] is not None:
        types = texts("gene_type", options["gene_type"])
        kind = f" of type {_listed(types)}" if types else ""
        source = _source(options["regions"], "a table")
        keys.append(f"the {findings.unit}s{kind} in {source}{_flanks(options)}")
    elif options["sets"] is not None:
        keys.append(f"the sets in {_source(options['sets'], 'a table')}")
    by = _listed([f"by {key}" for key in keys])
    sentences = [f"Rows were grouped {by}" if keys else "All rows formed one group"]
    limits = [
        f"{side} than {counted(options[keyword], 'p-value')}"
        for keyword, side in (("min_k", "fewer"), ("max_k", "more"))
        if options[keyword] is not None
    ]
    if limits:
        count = counted(sum(record.groups_left_out.values()), noun)
        sentences.append(f"We left out {count} with {' or '.join(limits)}")
    if options["sets"] is not None:
        sentences.append("The test asks whether a set holds any signal, and is not competitive")
    return sentences


def _flanks(options: Mapping[str, Any]) -> str:
    flanks = Flanks.of(options["flank"], options["upstream"], options["downstream"])
    before, after = _length(flanks.upstream), _length(flanks.downstream)
    if before != after:
        return f", each extended by {before} upstream and {after} downstream"
    return f", each extended by {before} on both sides" if flanks.upstream else ""


def _weights(options: Mapping[str, Any]) -> list[str]:
    if (shapes := options["maf_weights"]) is not None:
        a, b = beta_shapes(shapes)
        return [
            f"Each variant had the weight Beta(MAF; {a:g}, {b:g})² · MAF(1 − MAF), as in ACAT-V "
            "(Liu et al. 2019)"
        ]
    column = options["weights"]
    return [] if column is None else [f"Rows were weighted by the column {column}"]


def _method(family: Family, findings: Findings, record: RunRecord) -> str:
    merger, noun, is_first = family.merger, findings.noun, family is findings.families[0]
    merged = "merged" if is_first else "also merged"
    start = f"We {merged} " + (f"the p-values of each {noun}" if is_first else "them")
    # Any K will do that is larger than the number dropped.
    if dropped := 2**40 - int(merger.method._number_merged(np.array([2**40]))[0]):
        smallest = "the smallest p-value" if dropped == 1 else f"the {dropped:,} smallest p-values"
        start = f"To test that at least {dropped + 1:,} effects are real (Benjamini and Heller "
        start += f"2008), we {merged} all but {smallest} of each {noun}"
    return f"{start} by {method_in_words(merger)}, {standing_of(merger, record, noun).in_full}"


def _provisos(record: RunRecord, findings: Findings) -> list[str]:
    if not _has_guarantee(record, findings):
        return []
    keywords_of = {
        "the filters": ("exclude", "extract", "where", "min_maf"),
        "the weights": ("weights", "maf_weights"),
    }
    given = {keyword for keyword, value in record.options.items() if value is not None}
    chosen = _listed([what for what, keywords in keywords_of.items() if given & {*keywords}])
    text = "Validity presumes that each input p-value is valid"
    return [text + (f", and that {chosen} do not depend on the results" if chosen else "")]


def _has_guarantee(record: RunRecord, findings: Findings) -> bool:
    return any(standing_of(it.merger, record, "").is_guaranteed for it in findings.families)


def _discoveries(record: RunRecord, findings: Findings) -> list[str]:
    noun, families, procedure = findings.noun, findings.families, PROCEDURES[findings.procedure]
    if findings.tested == 0:
        return [f"No {noun} had a merged p-value"]
    several_methods = len({family.label for family in families}) > 1
    counts = []
    for family in families:
        assumption = ASSUMPTIONS[family.merger.dependence]
        how = f" ({family.label}, {assumption})" if several_methods else f" {assumption}"
        counts.append(f"{family.found.sum():,}{how if families[1:] else ''}")
    if findings.tested == 1:
        return [f"At the level {LEVEL:g}, the number of significant {noun}s was {_listed(counts)}"]
    each = ", for each analysis separately" if families[1:] else ""
    sentences = [f"We adjusted for {counted(findings.tested, noun)} by {procedure.name}{each}"]
    if procedure.assumes_positive_dependence:
        sentences.append(
            f"That step assumes that the {noun}s are independent or positively dependent"
        )
    elif _has_guarantee(record, findings):
        sentences.append(f"That step allows any dependence between {noun}s")
    rate = f"a nominal {procedure.rate} of {LEVEL:.0%}"
    return [*sentences, f"At {rate}, the number of significant {noun}s was {_listed(counts)}"]
