"""The arrows between the packages, and the public API."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sdrsim
from support.release import FILES

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "waveforms": set(),
    "receiver": {"waveforms"},
    "detector": set(),
    "sdrsim": {"waveforms", "receiver", "detector"},
}
# Inside sdrsim/, from the bottom up. `__init__` is the public API, which nothing inside may use.
LAYERS = {
    "lazy_names": set(),
    "output": set(),
    "tables": set(),
    "jobs": set(),
    "link": {"output"},
    "scenario": {"link", "tables", "output"},
    "simulation": {"scenario", "jobs", "tables", "output"},
    "replay": {"tables", "output"},
    "studies": {"link", "scenario", "simulation", "jobs", "output"},
    "pipelines": {"studies", "tables", "scenario", "simulation", "jobs", "output"},
}
LAYERS["cli"] = set(LAYERS)
LAYERS["__main__"] = {"cli"}
LAYERS["__init__"] = set(LAYERS) - {"cli", "__main__"}

# A string that names one of our modules, or that begins to, as in f"sdrsim.cli.{name}".
MODULE_NAME = re.compile(rf"({'|'.join(MAY_IMPORT)})\.[\w.]*(?=:\w+$|$)")


def imports_in(source):
    """The dotted names that code reaches: by an import anywhere, a string, or an attribute of `sdrsim`."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"relative import of {node.module}"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "sdrsim":
            names.add(ast.unparse(node))
        elif isinstance(node, ast.Constant) and (found := MODULE_NAME.match(str(node.value))):
            names.add(found[0])
    return names


def imports(place):
    """What a module, or the files under a folder, reach."""
    paths = [*(ROOT / place).rglob("*.py"), *ROOT.glob(f"{place}.py")]
    return {name for path in paths for name in imports_in(path.read_text(encoding="utf-8"))}


def layers_of(names):
    parts = {name.split(".")[1] for name in names if name.startswith("sdrsim.")} - {"__version__"}
    return {part if part in LAYERS else "__init__" for part in parts}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    ours = {name.split(".")[0] for name in imports(package)} & {*MAY_IMPORT, "benchmarks", "support"}
    assert ours - {package} == MAY_IMPORT[package]


def test_every_part_of_sdrsim_has_a_layer_and_the_arrows_lead_down():
    found = [*ROOT.glob("sdrsim/*.py"), *(path.parent for path in ROOT.glob("sdrsim/*/__init__.py"))]
    assert {path.stem for path in found} == set(LAYERS)
    for height, below in enumerate(LAYERS.values()):
        assert below <= set(list(LAYERS)[:height])


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_what_it_may(layer):
    assert layers_of(imports(f"sdrsim/{layer}")) - {layer} <= LAYERS[layer]


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("def late():\n    from sdrsim.output.figures.style import save_figure", "output"),
        ("from sdrsim import output", "output"),
        ("import_module(f'sdrsim.studies.{name}')", "studies"),
        ("resolve_name('sdrsim.studies.cfo.study:CfoStudy')", "studies"),
        ("import_module(f'sdrsim.{name}')", "__init__"),
        ("import sdrsim\nsdrsim.draw_study(result)", "__init__"),
    ],
)
def test_no_way_of_reaching_up_goes_unseen(source, layer):
    assert layers_of(imports_in(source)) == {layer}


def test_the_simulator_does_not_borrow_the_detectors_doppler():
    borrowed = imports("sdrsim/simulation")
    assert any(name.startswith("detector.geodesy") for name in borrowed)
    assert not [name for name in borrowed if re.match(r"detector\.(doppler|track|published)", name)]


@pytest.mark.parametrize("name", sdrsim.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(sdrsim, name).__doc__
    assert f"`{name}`" in (ROOT / "docs/python.md").read_text(encoding="utf-8")


def test_the_version_is_that_of_the_distribution():
    assert sdrsim.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def loaded_by(*arguments):
    program = "import sys, sdrsim.cli as c; c.main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return set(subprocess.check_output(command, text=True, cwd=ROOT).split())


def test_help_loads_nothing_heavy():
    loaded = loaded_by("--help")
    assert "sdrsim.cli.run" in loaded
    assert not {"numpy", "numba", "scipy", "matplotlib"} & loaded


@pytest.mark.parametrize(
    "arguments",
    [
        ("plot", FILES / "cfo.h5", "--csv"),
        ("replay", FILES / "SAT-2.sigmf-meta", "-o"),
        ("detect", FILES / "observations.csv", "--figures", "none", "-o"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_command_without_a_figure_does_not_load_matplotlib(arguments, tmp_path):
    assert "matplotlib" not in loaded_by(*arguments, tmp_path / "out")


def test_no_kernel_has_a_comprehension_or_an_inner_function():
    """numba inlines those, and then drops as dead any store through an attribute, such as `a.b[k] = 1`."""
    functions = [
        node
        for package in MAY_IMPORT
        for path in (ROOT / package).rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if {"kernel", "step", "inline"} & set(map(ast.unparse, getattr(node, "decorator_list", ())))
    ]
    assert len(functions) > 100
    inner = (ast.comprehension, ast.Lambda, ast.FunctionDef)
    assert [
        each.name for each in functions if any(isinstance(n, inner) for n in ast.walk(each) if n is not each)
    ] == []
