"""Describe a release: `python tests/released/record.py FOLDER`, with that release installed.

This is the one place where our own output is an expected value: a record says what users have
come to rely on, not what is right.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import pickle
import shlex
import sys
import typing
from pathlib import Path

import numpy as np
import polars as pl
import typer
from scipy.special import expit, logit
from typer.testing import CliRunner

import polars_pmerge as pm
from polars_pmerge.cli.app import app
from r_bridge.command import app as bridge

EXAMPLES = Path(__file__).parents[2] / "examples"
MODULES = ["polars_pmerge", "polars_pmerge.analysis", "polars_pmerge.genomics", "r_bridge"]
VECTORS = [[0.01, 0.04, 0.3, 0.9], [1e-40, 0.2, 0.5, 0.7], [0.2, 0.25, 0.3, 0.35]]
NAMES = (
    "bonferroni negative_quartic harmonic geometric arithmetic maximum cauchy simes grid_harmonic "
    "fisher tippett stouffer hommel mean:-2 improved_mean:-1 order:3 quantile:0.5 cauchy:0.99"
)
COMMANDS = {
    "whole.tsv": "merge hedenfalk.csv -m harmonic -m fisher -m simes -m cauchy",
    "genes.tsv": "merge trait.tsv --regions genes.bed --flank 10kb --adjust by",
    "windows.csv": "merge trait.tsv --window 200kb --step 100kb -m hommel -m bonferroni",
    "columns.parquet": "merge trait.tsv --by chr --weights SE --dependence comonotonic",
    "threshold.tsv": "threshold -m harmonic -m cauchy -k 50 --alpha 0.05",
    "ranked.tsv": "merge trait.tsv --regions genes.bed --statistic --adjust harmonic_fdr",
    "replicated.tsv": "merge trait.tsv --by chr --at-least 2 --dependence arbitrary "
    "--dependence independent",
    "simulated.tsv": "simulate -m harmonic -k 5 --rho 0.5 --repetitions 200",
}
REPORTS = {
    "genes.report.json": "trait.tsv --regions genes.bed --flank 10kb --exclude X --min-k 14 "
    "--where 'SE > 0' --adjust bh --dependence arbitrary --dependence gaussian",
    "warnings.report.json": "trait.tsv --window 200kb --weights P -m cauchy --max-k 1",
}


def methods():
    return [
        pm.Mean(-2),
        pm.Mean(-1, improved=True),
        pm.Mean(-1, approximation="small_p"),
        pm.Cauchy(cap=0.99),
        pm.GeneralizedMean(logit, expit),
        pm.GridHarmonic(),
        pm.Order(2),
        pm.Order(quantile=0.5),
        pm.OrderStatistics([0.5, 1, 0, 0]),
        pm.Simes(),
        pm.Stouffer(),
        pm.AtLeast(2),
        pm.AtLeast(2, "fisher"),
    ]


def parameters(function):
    """Each parameter's kind, place and default. Keywords behind `Unpack` count too."""
    found = {}
    for place, (name, given) in enumerate(inspect.signature(function).parameters.items()):
        if given.kind is given.VAR_KEYWORD and "Unpack" in str(given.annotation):
            (keywords,) = typing.get_args(typing.get_type_hints(function)[name])
            found |= {key: ["KEYWORD_ONLY", None, "optional"] for key in keywords.__annotations__}
            continue
        default = None if given.default is given.empty else repr(given.default)
        found[name] = [
            given.kind.name,
            None if given.kind is given.KEYWORD_ONLY else place,
            "optional" if given.kind in (given.VAR_KEYWORD, given.VAR_POSITIONAL) else default,
        ]
    return found


def flags(command):
    return {
        flag: [option.param_type_name, None, None if option.required else repr(option.default)]
        for option in command.params
        for flag in option.opts
    }


def surface():
    """Every public name and command, with its parameters."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            key = f"{module.__name__}.{name}"
            has_signature = inspect.isfunction(thing) or dataclasses.is_dataclass(thing)
            found[key] = parameters(thing) if has_signature else {}
            if inspect.isclass(thing) and issubclass(thing, Exception):
                found |= {f"{key} is a {base.__name__}": {} for base in thing.__mro__[1:]}
    for name, call in inspect.getmembers(pl.col("p").pmerge, inspect.ismethod):
        if not name.startswith("_"):
            found[f"pmerge.{name}"] = parameters(call)
    program = typer.main.get_command(app)
    commands = {f"pmerge {name}": command for name, command in program.commands.items()}
    commands |= {"pmerge": program, "r_bridge": typer.main.get_command(bridge)}
    return found | {name: flags(command) for name, command in commands.items()}


def merged(method):
    logs = [np.log(vector) for vector in VECTORS]
    return [
        *(pm.merge(vector, method) for vector in VECTORS),
        *(pm.merge(vector, method, scale="log") for vector in logs),
        float(pm.threshold(method, 4, 0.05)),
    ]


def results():
    return {name: merged(name) for name in NAMES.split()} | {
        repr(method): merged(method) for method in methods()
    }


def write_table(path):
    words = shlex.split(COMMANDS[path.name])
    words = [str(EXAMPLES / word) if (EXAMPLES / word).is_file() else word for word in words]
    run = CliRunner().invoke(app, [*words, "-o", str(path)], catch_exceptions=False)
    assert run.exit_code == 0, run.stderr


def write_report(path):
    """From within examples/, so that the report holds no folder."""
    words = ["merge", *shlex.split(REPORTS[path.name]), "--report", str(path.absolute())]
    with contextlib.chdir(EXAMPLES):
        run = CliRunner().invoke(app, words, catch_exceptions=False)
    assert run.exit_code == 0, run.stderr


def record(folder):
    folder.mkdir()
    for name, content in (("surface", surface()), ("results", results())):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "methods.pickle").write_bytes(pickle.dumps({repr(m): m for m in methods()}))
    for name in COMMANDS:
        write_table(folder / name)
    for name in REPORTS:
        write_report(folder / name)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
