"""Have Coq check a file, and say what its theorems assume."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from symseir.errors import InputError, located
from symseir.files.text import read_text

HOW_TO_GET_IT = (
    "install Coq and its Interval library: `apt install coq libcoq-interval` on Debian or Ubuntu, "
    "or `opam install coq-interval` elsewhere"
)
# Where the standard library has the axioms of its real numbers, and its primitive numbers.
_STANDARD = re.compile(
    r"Coq\.(Reals\.ClassicalDedekindReals|Logic\.(Classical_Prop|FunctionalExtensionality)"
    r"|Numbers\.Cyclic\.Int63\.\w+|Floats\.\w+)\.\w+"
)
_CHECKED = "Checked"


@dataclass(frozen=True)
class Answer:
    """`complaint` is None if Coq proved each of `theorems` from the standard `axioms` alone."""

    complaint: str | None
    theorems: tuple[str, ...] = ()
    axioms: tuple[str, ...] = ()


class _Refused(Exception):
    """Its text is Coq's."""


def check_with_coq(path: Path) -> Answer:
    """It is compiled in a folder of its own, after any files beside it that it requires."""
    with located(path):
        source = read_text(path)
        names = list(_theorems_in(source))
        if not names:
            raise InputError("it states no Theorem; give a file from `generate --target coq`")
        if shutil.which("coqc") is None:
            raise InputError(f"coqc was not found; {HOW_TO_GET_IT}")
        files = {**_required_by(source, path.parent, {}), _CHECKED: source}
    opened = [*files, *(["Model"] if "\nModule Model.\n" in source else [])]
    with TemporaryDirectory() as folder:
        try:
            for name, text in files.items():
                _compile(Path(folder), name, text)
            return _answer(Path(folder), opened, names)
        except _Refused as refusal:
            said = " ".join(str(refusal).replace(f"./{_CHECKED}.v", path.name).split())
    if re.search(r"Cannot find a physical path.*\b(Interval|Bignums)\b", said):
        raise InputError(f"Coq lacks a library that {path} needs; {HOW_TO_GET_IT}")
    return Answer(said[:1000])


def _theorems_in(source: str) -> Iterator[str]:
    """Those outside any module."""
    outside = re.sub(r"^Module (\w+)\.$.*?^End \1\.$", "", source, flags=re.MULTILINE | re.DOTALL)
    yield from re.findall(r"^ *(?:Theorem|Example) +([\w']+)", outside, flags=re.MULTILINE)


def _required_by(source: str, folder: Path, found: dict[str, str]) -> dict[str, str]:
    """Each comes after those that it requires."""
    for line in re.findall(r"^Require(?: Import| Export)? ([\w ]+)\.", source, flags=re.MULTILINE):
        for name in line.split():
            if name not in found and (folder / f"{name}.v").is_file():
                text = found[name] = read_text(folder / f"{name}.v")
                _required_by(text, folder, found)
                found[name] = found.pop(name)
    return found


def _compile(folder: Path, name: str, source: str) -> str:
    (folder / f"{name}.v").write_text(source, "utf-8")
    command = ["coqc", "-q", "-w", "none", f"{name}.v"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise _Refused(done.stderr or f"coqc stopped with status {done.returncode}")
    return done.stdout


def _answer(folder: Path, opened: list[str], names: list[str]) -> Answer:
    def asked(commands: list[str]) -> list[str]:
        """Each entry of Coq's reply, on one line."""
        lines = [f"Require Import Reals {_CHECKED}.", f"Import {' '.join(opened)}."]
        lines += ["Open Scope R_scope.", "Set Printing Width 100000.", *commands]
        entries = re.split(r"\n(?=\S)", _compile(folder, "Question", "\n".join(lines) + "\n"))
        return [" ".join(entry.split()) for entry in entries if entry.strip()]

    full = [f"@{_CHECKED}.{name}" for name in names]
    everything = f"Definition everything := ({', '.join(full)})."
    reply = asked(
        [*(f"Check {name}." for name in full), everything, "Print Assumptions everything."]
    )
    theorems, (_, *assumed) = reply[: len(names)], reply[len(names) :]
    # Any entry but "name : type" says that one of Coq's own checks was turned off.
    short = [entry.split()[0] for entry in assumed if entry.split()[1:2] == [":"]]
    places = asked([f"About {name}." for name in short])
    axioms = [found[1] for entry in places if (found := re.match(r"Expands to: \w+ (\S+)", entry))]
    foreign = [name for name in axioms if not _STANDARD.fullmatch(name)]
    shown = tuple(theorem.removeprefix("@") for theorem in theorems)
    if foreign or len(axioms) != len(assumed):
        what = (
            ", ".join(name.removeprefix(f"{_CHECKED}.") for name in foreign) or "an unchecked step"
        )
        return Answer(f"it assumes {what}", shown)
    return Answer(None, shown, tuple(sorted(axioms)))
