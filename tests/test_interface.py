"""The released interface. Programs depend on every line of it, so it may grow but never change."""

import inspect
import json
import pickle
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from numpydoc.validate import validate

import skdcp

HERE = Path(__file__).parent
# Sections that a short docstring may leave out, and the layout of its first line.
WAIVED = {"ES01", "SA01", "EX01", "GL01", "GL02", "SS06"}


def members():
    """Every public name, and what each class defines or takes from this package."""
    for name in skdcp.__all__:
        yield name, getattr(skdcp, name)
        if inspect.isclass(cls := getattr(skdcp, name)):
            own = [base for base in cls.__mro__ if base.__module__.startswith("skdcp")]
            for key, value in (item for base in own for item in vars(base).items()):
                is_own = inspect.isfunction(value) or isinstance(value, classmethod | property)
                if is_own and not key.startswith("_"):
                    yield f"{name}.{key}", getattr(cls, key)


def describe(name, value):
    if name == "dcp_scorer" or isinstance(value, property):
        return name
    signature = inspect.signature(value)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def test_names_and_signatures():
    pinned = (HERE / "data" / "interface.txt").read_text().splitlines()
    assert sorted(describe(*member) for member in members()) == pinned
    assert sorted(name for name in vars(skdcp) if not name.startswith("_")) == sorted(skdcp.__all__)


@pytest.mark.parametrize("name", [name for name, _ in members() if name != "dcp_scorer"])
def test_docstrings_match_the_code(name):
    # Results are made by auditors, so their fields are documented as attributes.
    waived = WAIVED | ({"PR01", "RT01"} if "Result" in name else set())
    assert [e for e in validate(f"skdcp.{name}")["errors"] if e[0] not in waived] == []


def test_the_version_is_the_packages():
    assert skdcp.__version__ == version("skdcp")


def test_importing_loads_neither_cvxpy_nor_matplotlib():
    check = "import sys, skdcp; sys.exit(bool({'cvxpy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_core_needs_no_optional_dependency():
    subprocess.run([sys.executable, HERE / "bare_install.py"], check=True)


@pytest.mark.parametrize(
    "path", sorted((HERE / "data" / "stored").glob("*.pickle")), ids=lambda p: p.stem
)
def test_what_a_release_stored_still_opens(path):
    stored = pickle.loads(path.read_bytes())
    expected = json.loads(path.with_suffix(".json").read_text())
    for key in ("result", "min_result"):
        data = stored[key].to_dict()
        assert {name: data[name] for name in expected[key]} == expected[key]
        assert stored[key].summary()
    assert stored["counts"] == stored["result"].counts
    assert stored["constraint"] == skdcp.DCPConstraint(0.05, objective="f1")

    class Echo:
        def predict(self, X):
            return [row[1] for row in X]

    assert stored["scorer"](Echo(), [[0, 0], [1, 1]], [0, 0]) == -0.5
