"""Have Coq check a file, and say what its theorems assume."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from symseir.errors import InputError, located
from symseir.files.bundled import or_bundled
from symseir.files.text import read_text

HOW_TO_GET_IT = (
    "install Coq and its Interval library: `apt install coq libcoq-interval` on Debian or Ubuntu, "
    "or `opam install coq-interval` elsewhere"
)
# Where the standard library has the axioms of its real numbers, and its primitive numbers.
# Rocq 9 has split it in two, and renamed it.
_STANDARD = re.compile(
    r"(Coq|Stdlib|Corelib)\.(Reals\.ClassicalDedekindReals|Logic\.(Classical_Prop|FunctionalExtensionality)"
    r"|Numbers\.Cyclic\.Int63\.\w+)\.\w+"
)
# All files are compiled under this root, so that none can pass for the standard library.
_ROOT, _CHECKED = "Given", "Checked"
# Coq's own report is not enough: a functor that inlines an unchecked term drops it from the report.
# A comment may stand between two words of a command. Only a quoted path loads a file not seen here.
_HIDES_STEPS = re.compile(
    r"\b((Guard|Positivity|Universe|Search)\s*(Checking|Blacklist|\(\*)|bypass_check"
    r"|Load\s*(Verbose|\"|\(\*))"
)
_QUALIFIED = re.compile(rf"(?<![\w.'])(?:{_ROOT}\.)?{_CHECKED}\.(?:Model\.)?([\w']+(?:\.[\w']+)*)")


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
    path = or_bundled(path)
    with located(path):
        source = read_text(path)
        if not _stated_in(source):
            raise InputError("it states no Theorem; give a file from `generate --target coq`")
        _compiler()
        files = {**_required_by(source, path.parent, {}), _CHECKED: source}
    for name, text in files.items():
        if found := _HIDES_STEPS.search(text):
            place, line = path.stem if name == _CHECKED else name, text.count("\n", 0, found.end())
            return Answer(f"line {line + 1} of {place}.v could hide an unchecked step: {found[0]}")
    with TemporaryDirectory() as folder:
        try:
            for name, text in files.items():
                _compile(Path(folder), name, text)
            return _answer(Path(folder), _stated_in(source))
        except _Refused as refusal:
            said = " ".join(str(refusal).replace(f"./{_CHECKED}.v", path.name).split())
    if re.search(r"Cannot find a physical path.*\b(Interval|Bignums)\b", said):
        raise InputError(f"Coq lacks a library that {path} needs; {HOW_TO_GET_IT}")
    return Answer(said[:1000])


def _stated_in(source: str) -> list[str]:
    """What may be the names of theorems. Coq says which of them are."""
    return list(dict.fromkeys(re.findall(r"\b(?:Theorem|Corollary|Example)\s+([\w']+)", source)))


def _required_by(source: str, folder: Path, found: dict[str, str]) -> dict[str, str]:
    """Each comes after those that it requires."""
    for line in re.findall(r"^Require(?: Import| Export)? ([\w ]+)\.", source, flags=re.MULTILINE):
        for name in line.split():
            if name not in found and (folder / f"{name}.v").is_file():
                text = found[name] = read_text(folder / f"{name}.v")
                _required_by(text, folder, found)
                found[name] = found.pop(name)
    return found


def _compiler() -> list[str]:
    for command in (["coqc"], ["rocq", "compile"]):
        if shutil.which(command[0]):
            return command
    raise InputError(f"neither coqc nor rocq was found; {HOW_TO_GET_IT}")


def _compile(folder: Path, name: str, source: str) -> str:
    (folder / f"{name}.v").write_text(source, "utf-8")
    # Older files count on Reals to bring Arith along, as it did before Rocq 9.
    options = ["-q", "-w", "none", "-R", ".", _ROOT, "-require-import", "Coq.Arith.Arith"]
    command = [*_compiler(), *options, f"{name}.v"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise _Refused(done.stderr or f"coqc stopped with status {done.returncode}")
    return done.stdout


def _asked(folder: Path, *commands: str) -> list[str]:
    """Each entry of Coq's reply, on one line. The file's own notations are not in force."""
    lines = ["Require Import Coq.Reals.Reals.", f"Require {_ROOT}.{_CHECKED}."]
    lines += ["Open Scope R_scope.", "Set Printing Width 100000.", "Set Printing Depth 100000."]
    lines += ["Unset Search Blacklist Locals."]  # Rocq 9 would hide them
    lines += ['Remove Search Blacklist "_subproof" "_subterm" "Private_".', *commands]
    entries = re.split(r"\n(?=\S)", _compile(folder, "Question", "\n".join(lines) + "\n"))
    return [" ".join(entry.split()) for entry in entries if entry.strip()]


def _answer(folder: Path, stated: list[str]) -> Answer:
    """All that the file declares must be free of assumptions, whether it is shown or not."""
    declared = _asked(
        folder, "Set Search Output Name Only.", f"Search _ inside {_ROOT}.{_CHECKED}."
    )
    names = [full for name in stated if (full := f"{_CHECKED}.{name}") in declared]
    if not names:
        return Answer("it proves no theorem outside a module")
    uses = "".join(f"let _ := @{name} in " for name in declared)
    checks = (f"Check @{name}." for name in names)
    reply = _asked(folder, *checks, f"Definition all := {uses}tt.", "Print Assumptions all.")
    theorems, (_, *assumed) = reply[: len(names)], reply[len(names) :]
    axioms, shown = _full_names(folder, assumed), _as_written(folder, theorems, declared)
    foreign = [_shortened(name) for name in axioms if not _STANDARD.fullmatch(name)]
    if foreign or len(axioms) != len(assumed):
        return Answer(f"it assumes {', '.join(foreign) or 'an unchecked step'}", shown)
    return Answer(None, shown, tuple(sorted(axioms)))


def _full_names(folder: Path, assumed: list[str]) -> list[str]:
    """Any entry but "name : type" says that one of Coq's own checks was turned off."""
    names = (entry.split()[0] for entry in assumed if entry.split()[1:2] == [":"])
    reply = _asked(folder, *(f"About {name}." for name in names))
    return [found[1] for entry in reply if (found := re.match(r"Expands to: \w+ (\S+)", entry))]


def _as_written(folder: Path, theorems: list[str], declared: list[str]) -> tuple[str, ...]:
    """A name loses its qualifier only if it then cannot be taken for anything else."""
    names, statements = zip(*(theorem.split(" : ", 1) for theorem in theorems), strict=True)
    own = Counter(map(_shortened, declared))
    short = {name for each in statements for name in _QUALIFIED.findall(each) if own[name] == 1}
    reply = _asked(folder, *(f"About {name}." for name in short))
    free = {name for name in short if f"{name} not a defined object." in reply}

    def shown(statement: str) -> str:
        safe = free - set(re.findall(r"[\w']+", _QUALIFIED.sub("", statement)))
        return _QUALIFIED.sub(lambda found: found[1] if found[1] in safe else found[0], statement)

    pairs = zip(names, statements, strict=True)
    return tuple(f"{_shortened(name)} : {shown(statement)}" for name, statement in pairs)


def _shortened(name: str) -> str:
    return _QUALIFIED.sub(r"\1", name.removeprefix("@"))
