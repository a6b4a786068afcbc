"""The shape of the package: its layers, its public names, and what it loads at the start."""

import ast
import subprocess
import sys

import pytest

import symseir
from tests.support import ROOT

LAYERS = [
    "base",
    "proof",
    "search",
    "methods",
    "models",
    "bounds",
    "codegen",
    "studies",
    "report",
    "paper",
    "workflows",
    "cli",
]
SOURCES = sorted((ROOT / "symseir").glob("*/*.py"))


def imports_outside_display_methods(node):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom):
            yield child.module
        elif getattr(child, "name", "") not in ("plot", "_repr_html_"):
            yield from imports_outside_display_methods(child)


def test_imports_run_one_way():
    for path in SOURCES:
        for module in imports_outside_display_methods(ast.parse(path.read_text("utf-8"))):
            if module.startswith("symseir."):
                assert LAYERS.index(module.split(".")[1]) <= LAYERS.index(path.parent.name), (
                    path,
                    module,
                )


def test_only_the_kernel_builds_a_proved_or_refuted_decision():
    for path in SOURCES:
        text = "".join(path.read_text("utf-8").split())
        builds = "Decision(Verdict.PROVED" in text or "Decision(Verdict.REFUTED" in text
        assert not builds or path.parent.name == "proof", path


def test_no_text_reaches_an_evaluator():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call):
                assert getattr(node.func, "id", "") != "eval", path
                assert getattr(node.func, "attr", "") not in (
                    "sympify",
                    "parse_expr",
                    "subs",
                    "lambdify",
                ), path


@pytest.mark.parametrize("name", symseir.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(symseir, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text("utf-8")


@pytest.mark.parametrize(
    "code",
    ["import symseir", "from symseir.cli import app; app(['--help'], standalone_mode=False)"],
)
def test_starting_does_not_import_sympy(code):
    check = f"{code}; import sys; sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0
