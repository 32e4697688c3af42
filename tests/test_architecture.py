"""The arrows between the packages, and the public API."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sdrsim

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "waveforms": set(),
    "receiver": {"waveforms"},
    "detector": set(),
    "sdrsim": {"waveforms", "receiver", "detector"},
}


def imports(folder):
    """The dotted names that the files under a folder import, anywhere in their code."""
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    ours = {name.split(".")[0] for name in imports(package)} & {*MAY_IMPORT, "benchmarks", "support"}
    assert ours - {package} == MAY_IMPORT[package]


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


def test_help_loads_nothing_heavy():
    program = "import sys, sdrsim.cli as c; c.main(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).split()
    assert "sdrsim.cli.run" in loaded
    assert not {"numpy", "numba", "scipy", "matplotlib"} & set(loaded)
