"""Compilers, processors and Pythons other than those of this machine."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

import symseir
from symseir.codegen import compiler as compiling
from symseir.statements.certificates import coqc
from tests.support import ROOT, program

FILES = {compiling.MAIN: "int answer(void) { return 42; }\n"}
MSVC = """
for word in "$@"; do case $word in
  -fPIC) echo "clang: error: unsupported option '-fPIC' for target 'x86_64-pc-windows-msvc'" >&2; exit 1;;
  -lm) echo "LINK : fatal error LNK1181: cannot open input file 'm.lib'"; exit 1;;
esac; done
"""  # noqa: E501
NO_TOOLS = 'echo "xcode-select: error: No developer tools were found" >&2; exit 1'


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a script before a real compiler, on an empty PATH. Gives its count of calls."""
    real, path = program("gcc", "clang"), os.environ["PATH"]
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "ziglang", None)

    def install(name, first="", flags=""):
        script, log = tmp_path / name, tmp_path / f"{name}.log"
        log.touch()
        script.write_text(
            f'#!/bin/sh\necho >> "{log}"\n{first}\nPATH="{path}" exec {real} -fPIC "$@" {flags}\n'
        )
        script.chmod(0o755)
        return lambda: len(log.read_text())

    return install


def answer():
    return compiling.built(FILES, compiling.compilers(), ["answer"]).answer()


def test_a_build_for_another_processor_is_not_loaded(install, monkeypatch):
    calls = install("cc")
    assert (answer(), answer(), calls()) == (42, 42, 1)
    monkeypatch.setattr(compiling, "_processor", lambda: ("x86_64", "flags: sse2"))
    assert (answer(), calls()) == (42, 2)


@pytest.mark.parametrize("how", [{"first": NO_TOOLS}, {"flags": "-fvisibility=hidden"}])
def test_a_compiler_that_fails_gives_way_to_the_next(how, install):
    calls = install("cc", **how)
    with pytest.raises(compiling.NotCompiled, match=r"developer tools|does not export answer"):
        answer()
    assert not list(compiling.cache_folder().rglob("*.so"))
    install("clang")
    assert (answer(), answer(), calls()) == (42, 42, 2)


@pytest.mark.parametrize("how", [{"first": NO_TOOLS}, {"flags": "-fvisibility=hidden"}])
def test_with_no_compiler_that_works_a_solver_is_in_python(how, install):
    install("cc", **how)
    with pytest.warns(RuntimeWarning, match="plain Python"):
        assert symseir.compile("sir", "ssprk22").target == "python"


def test_a_cached_library_without_our_symbols_is_passed_over(install):
    install("cc")
    compiling.built({compiling.MAIN: "int other;\n"}, compiling.compilers(), [])
    (folder,) = compiling.cache_folder().iterdir()
    folder.rename(compiling._folder_for(FILES, compiling.compilers()[0]))
    assert answer() == 42


def test_clang_for_msvc(install):
    calls = install("clang", MSVC)
    assert (answer(), calls()) == (42, 3)


@pytest.mark.long
def test_a_numba_module_under_a_second_name(tmp_path):
    symseir.generate("sir", ["euler"], out=tmp_path, targets=["numba"], check=False)

    def run(name, folder):
        code = f"import {name} as m; print(m.solve(1, 0.5)[1].sum())"
        return subprocess.check_output([sys.executable, "-c", code], cwd=folder)

    assert run("sir.euler_numba", tmp_path) == run("euler_numba", tmp_path / "sir")


def test_generated_files_keep_to_the_syntax_of_python_3_9():
    paths = list((ROOT / "generated").rglob("*.py"))
    assert [ast.parse(path.read_text("utf-8"), feature_version=(3, 9)) for path in paths]


def test_plain_generated_files_run_in_python_3_9():
    def run(*arguments):
        command, names = ["python3.9", "-I", *arguments], {**os.environ, "PYENV_VERSION": "3.9"}
        return subprocess.run(command, env=names, capture_output=True, text=True)

    if not shutil.which("python3.9") or run("-V").returncode:
        pytest.skip("python3.9 is not installed")
    paths = [p for p in (ROOT / "generated").glob("*/*.py") if "import num" not in p.read_text()]
    solve = "runpy.run_path(p)['solve'](1, 0.125)"
    code = f"import runpy, sys\nfor p in sys.argv[1:]: print({solve}[0][-1])"
    done = run("-W", "ignore::UserWarning", "-c", code, *paths)
    assert (done.stderr, list(map(float, done.stdout.split()))) == ("", [1] * len(paths))


@pytest.mark.parametrize(("library", "status"), [("Stdlib", 0), ("Coq", 0), ("Given.Stdlib", 1)])
def test_the_axioms_as_rocq_9_prints_them(library, status, cli, write, monkeypatch):
    """The replies are those of Rocq 9.2, with the axiom's type cut short."""
    axiom = "ClassicalDedekindReals.sig_forall_dec"
    replies = [
        "",
        "Checked.t\n",
        f"Checked.t\n     : 0 < 1\nAxioms:\n{axiom} : forall P : nat -> Prop\n",
        f"{axiom} : forall P : nat -> Prop\n\n{axiom} is not universe polymorphic\n"
        f"Arguments {axiom} (P _)%_function_scope\nExpands to: Constant {library}.Reals.{axiom}\n"
        "Declared in library Stdlib.Reals.ClassicalDedekindReals, line 110, characters 6-20\n",
        "",
    ]
    monkeypatch.setattr(shutil, "which", lambda name: name == "rocq")
    monkeypatch.setattr(coqc, "_compile", lambda *_: replies.pop(0))
    source = "Require Import Reals.\nTheorem t : (0 < 1)%R.\nexact Rlt_0_1. Qed.\n"
    assert (cli("check", write("t.v", source)).status, replies) == (status, [])


def test_coq_files_ask_for_the_arithmetic_that_they_use():
    """Since Rocq 9, Reals does not bring it along."""
    paths = [*(ROOT / "derivations").rglob("*.v"), *(ROOT / "generated").rglob("*.v")]
    texts = [text for path in paths if "le_lt_dec" in (text := path.read_text("utf-8"))]
    assert texts
    assert all("Require Import Arith " in text for text in texts)
