"""Each folder imports only from those before it, and only what their `__init__` offers."""

import ast
import subprocess
import sys
from importlib import import_module

import polars as pl
import pytest

from tests.support import ROOT

LAYERS = [
    "numerics",
    "methods",
    "merging",
    "multiplicity",
    "frames",
    "engine",
    "tables",
    "analysis",
    "genomics",
    "cli",
]
WITHOUT_POLARS = LAYERS[: LAYERS.index("frames")]
FOLDERS = {layer: ROOT / "polars_pmerge" / layer for layer in LAYERS} | {
    "r_bridge": ROOT / "r_bridge"
}


def imports_of(path):
    """Each imported module and name. Ruff sees to it that imports are absolute."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def imports(folder):
    return [found for path in folder.rglob("*.py") for found in imports_of(path)]


def offered(module):
    tree = ast.parse((ROOT / module.replace(".", "/") / "__init__.py").read_text("utf-8"))
    own = (node for node in ast.walk(tree) if getattr(node, "module", "").startswith(module))
    return {alias.name for node in own for alias in node.names}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("polars_pmerge/*/__init__.py")} == {*LAYERS}


@pytest.mark.parametrize("layer", FOLDERS)
def test_imports_follow_the_layers(layer):
    earlier = list(FOLDERS)[: list(FOLDERS).index(layer)]
    for module, name in imports(FOLDERS[layer]):
        package, _, rest = module.partition(".")
        assert package != "r_bridge" or layer == "r_bridge"
        assert package != "polars" or layer not in WITHOUT_POLARS
        if package != "polars_pmerge" or rest.split(".")[0] == layer or rest.startswith("_"):
            continue
        if not rest:
            assert layer in ("cli", "r_bridge"), "the whole package lies above every other layer"
            continue
        assert rest in earlier, module
        assert name in offered(module), (module, name)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_offers_nothing_that_is_not_used(layer):
    module = f"polars_pmerge.{layer}"
    others = [folder for name, folder in FOLDERS.items() if name != layer]
    used = {name for folder in others for source, name in imports(folder) if source == module}
    public = offered("polars_pmerge") | {"main"}
    if layer in ("genomics", "analysis"):
        public |= {*import_module(module).__all__}
    assert offered(module) - used - public == set()


# Inside genomics, a part imports only from the lines above its own.
GENOMICS = [
    "histogram",
    "record values vocabulary",
    "keywords",
    "row_options result_files gene_files set_files",
    "groups",
    "builds",
    "pipeline",
    "stages",
    "stage_list feeding labelling",
    "running group_sizes result_table frame_labels scan",
    "report",
    "merge",
]
FLOORS = {part: floor for floor, parts in enumerate(GENOMICS) for part in parts.split()}


def genomics_imports(path):
    """The modules of genomics that a file imports from, as lists such as ["stages", "read"]."""
    for module, name in imports_of(path):
        if module.startswith("polars_pmerge.genomics"):
            yield [*module.split(".")[2:], name]


def test_imports_follow_the_layers_inside_genomics():
    parts = [path for path in FOLDERS["genomics"].iterdir() if not path.name.startswith("_")]
    assert {path.stem for path in parts} == {*FLOORS}
    for part in parts:
        for path in part.rglob("*.py") if part.is_dir() else [part]:
            for source, *_ in genomics_imports(path):
                assert source == part.stem or FLOORS[source] < FLOORS[part.stem], (path, source)


def test_no_stage_knows_another():
    stages = list((FOLDERS["genomics"] / "stages").glob("*.py"))
    assert len(stages) > 5
    for path in stages:
        assert "stages" not in [source for source, *_ in genomics_imports(path)], path


@pytest.mark.parametrize("flag", ["--help", "--version", "merge --help"])
def test_help_loads_neither_scipy_nor_arrow(flag):
    program = "from polars_pmerge.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", program, *flag.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "polars_pmerge" in loaded
    assert not loaded & {"scipy", "pyarrow"}


@pytest.mark.parametrize("module", ["polars_pmerge", *(f"polars_pmerge.{it}" for it in LAYERS)])
def test_names_that_load_on_first_use_are_those_that_the_types_declare(module):
    package = import_module(module)
    assert offered(module) <= {*dir(package)}
    assert all(getattr(package, name) is not None for name in offered(module))
    assert not hasattr(package, "nothing")


def test_a_merge_loads_only_what_it_uses(tmp_path):
    pl.DataFrame({"CHR": [1], "BP": [5], "P": [0.5]}).write_parquet(path := tmp_path / "in.parquet")
    program = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    program += "from polars_pmerge.cli import main; main()"
    command = [sys.executable, "-c", program, "merge", path, "--window", "1kb"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    unused = "analysis cli.paper engine.cluster genomics.gene_files.annotation genomics.report "
    unused += "genomics.groups.sets genomics.scan genomics.stages.where multiplicity.closed "
    unused += "methods.generalized_mean"
    assert "polars_pmerge.genomics.groups.windows" in loaded
    assert {"scipy", "pyarrow", *(f"polars_pmerge.{it}" for it in unused.split())} & {
        *loaded
    } == set()
