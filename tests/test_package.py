"""The shape of the package: its layers, its public names, and what it loads at the start."""

import ast
import inspect
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

import pytest

import symseir
from tests.support import ROOT

# Each may import only from those before it. The first four are single modules.
LAYERS = [
    "kernel",
    "moved",
    "errors",
    "frozen",
    "collector",
    "expressions",
    "files",
    "models",
    "methods",
    "statements",
    "search",
    "theory",
    "codegen",
    "running",
    "studies",
    "paper",
    "report",
    "api",
    "cli",
]
MOST_BRANCHES = 19
EVALUATORS = ("eval", "sympify", "parse_expr", "subs", "lambdify")
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in sorted((ROOT / "symseir").rglob("*.py"))
    if not path.name.startswith("__") or path.parent.name != "symseir"
}


def package_of(module):
    return module.split(".")[1]


def imports_of(tree):
    """Each module with the name that is taken from it, wherever the import stands."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "relative imports would hide from this test"
            for alias in node.names:
                is_module = f"{node.module}.{alias.name}" in TREES
                yield (
                    (f"{node.module}.{alias.name}", "") if is_module else (node.module, alias.name)
                )


def upward_imports(module, tree):
    for imported, _ in imports_of(tree):
        if imported.split(".")[0] == "symseir":
            # `import symseir` is the public API.
            layer = "api" if imported == "symseir" else package_of(imported)
            if LAYERS.index(layer) > LAYERS.index(package_of(module)):
                yield imported


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr if getattr(node.value, "id", "") == "self" else ""


# Names that are not ours: two of SymPy and mpmath, and the entry of a generated module.
FOREIGN = {"expressions": {"_mpf_", "_prec"}, "codegen": {"_run", "_ensemble"}}


@cache
def names_known_to(package):
    trees = [tree for module, tree in TREES.items() if package_of(module) == package]
    return FOREIGN.get(package, set()).union(*map(private_names_defined, trees))


def foreign_private_reads(module, tree):
    package = package_of(module)
    own = names_known_to(package)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in own:
            yield node.attr
    for imported, name in imports_of(tree):
        if imported.startswith("symseir.") and is_private(name) and package_of(imported) != package:
            yield name


def branches_of(function):
    """Cyclomatic complexity: 1, and 1 more for each place where the path forks."""
    forks = (ast.If, ast.IfExp, ast.For, ast.While, ast.ExceptHandler, ast.match_case, ast.Assert)
    count = 1
    for node in ast.walk(function):
        if isinstance(node, ast.BoolOp):
            count += len(node.values) - 1
        elif isinstance(node, ast.comprehension):
            count += 1 + len(node.ifs)
        elif isinstance(node, forks):
            count += 1
    return count


def test_every_package_has_its_layer():
    assert sorted(set(map(package_of, TREES))) == sorted(LAYERS)


def test_no_folder_but_the_kernel_has_more_than_twenty_modules():
    sizes = Counter(path.parent.name for path in (ROOT / "symseir").rglob("*.py"))
    assert [folder for folder, size in sizes.items() if size > 20] == ["kernel"]


def test_few_files_ask_which_family_a_method_is_of():
    asking = r", (LinearlyImplicit|Patankar|Rosenbrock)\)|\b(PATANKAR|ROSENBROCK)\b"
    assert {module for module, tree in TREES.items() if re.search(asking, ast.unparse(tree))} == {
        "symseir.kernel.theorems",
        "symseir.methods.families",
        "symseir.methods.scheme",
        "symseir.methods.schemes",
        "symseir.statements.certificates.printout",
        "symseir.statements.certificates.writer",
        "symseir.studies.dense_forms",
    }


def test_no_code_reads_a_traceback():
    for module, tree in TREES.items():
        assert not re.search("__traceback__|tb_frame|f_locals", ast.unparse(tree)), module


def test_no_import_runs_upwards():
    assert [(m, found) for m, tree in TREES.items() for found in upward_imports(m, tree)] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {
        m: {name for name, _ in imports_of(tree) if name in TREES} for m, tree in TREES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_the_kernel_imports_the_standard_library_and_flint():
    used = {
        name.split(".")[0]
        for module, tree in TREES.items()
        if package_of(module) == "kernel"
        for name, _ in imports_of(tree)
        if not name.startswith("symseir.kernel")
    }
    assert used - sys.stdlib_module_names == {"flint"}


def test_no_package_reads_the_private_names_of_another():
    assert [(m, name) for m, tree in TREES.items() for name in foreign_private_reads(m, tree)] == []


@pytest.mark.parametrize(
    ("rule", "code"),
    [
        (upward_imports, "def plot():\n    from symseir.report.plots import saved"),
        (upward_imports, "from symseir.report import plots"),
        (upward_imports, "import symseir"),
        (foreign_private_reads, "model._system"),
        (foreign_private_reads, "from symseir.models.reader.builder import _symbol"),
    ],
)
def test_the_rules_see_a_breach(rule, code):
    assert list(rule("symseir.studies.new", ast.parse(code)))


def test_no_function_has_twenty_branches():
    functions = ((module, node) for module, tree in TREES.items() for node in ast.walk(tree))
    assert [
        (module, node.name, branches_of(node))
        for module, node in functions
        if isinstance(node, ast.FunctionDef) and branches_of(node) > MOST_BRANCHES
    ] == []


def test_only_the_kernel_builds_a_proved_or_refuted_decision():
    for module, tree in TREES.items():
        text = ast.unparse(tree)
        builds = "Decision(Verdict.PROVED" in text or "Decision(Verdict.REFUTED" in text
        assert not builds or module.startswith("symseir.kernel."), module


def test_no_text_reaches_an_evaluator():
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call):
                called = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
                is_poly_eval = called == "eval" and isinstance(node.func, ast.Attribute)
                assert is_poly_eval or called not in EVALUATORS, module


@pytest.mark.parametrize("name", symseir.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(symseir, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text("utf-8")


@pytest.mark.parametrize("name", symseir.__all__)
def test_public_functions_have_real_types(name):
    offered = getattr(symseir, name)
    members = [offered] if inspect.isfunction(offered) else vars(offered).values()
    for member in members:
        function = member.fget if isinstance(member, property) else member
        if inspect.isfunction(function) and not is_private(function.__name__):
            assert Any not in function.__annotations__.values(), function


@pytest.mark.parametrize(
    "code",
    ["import symseir", "from symseir.cli import app; app(['--help'], standalone_mode=False)"],
)
def test_starting_does_not_import_sympy(code):
    check = f"{code}; import sys; sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0
