"""From the text of an SBML file to libSBML's document of one model in core."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from symseir.errors import InputError, import_extra, located, quoted
from symseir.files.text import read_text
from symseir.models.sbml import flatten

_KNOWN_PACKAGES = {"comp", "layout", "render", "l3v2extendedmath"}
_TOP = "model.xml"
MAX_FLATTENING_SECONDS = 60


def document_of(text: str) -> tuple[Any, Any]:
    libsbml = import_extra("libsbml", "sbml", "python-libsbml")
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported; save the model without its DOCTYPE")
    body = re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.S)  # it may name another encoding
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isXML() or error.isFatal() or "math" in error.getCategoryAsString().lower():
            raise InputError(f"line {error.getLine()} is not valid SBML: {error.getShortMessage()}")
    if document.getModel() is None:
        raise InputError("this XML holds no SBML model")
    namespaces = document.getNamespaces()
    for prefix in _required_in(text):
        package = re.search(r"/(\w+)/version\d+$", namespaces.getURI(prefix))
        if (name := package[1] if package else prefix) not in _KNOWN_PACKAGES:
            raise InputError(f"the SBML package {name} is not supported; flatten the model to core")
    return libsbml, document


def _required_in(text: str) -> Iterator[str]:
    """The prefixes of packages. A search that began with the name would take as long as libSBML."""
    for found in re.finditer(r""":required\s*=\s*["'](?:true|1)["']""", text):
        yield re.split(r"[^\w.-]", text[max(found.start() - 200, 0) : found.start()])[-1]


def flattened(text: str, folder: Path) -> str:
    """A model of submodels as one, in which the id S of the submodel A is A__S."""
    if "/comp/version" not in text:
        return text
    document = document_of(text)[1]
    if document.getPlugin("comp") is None:
        return text
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        _copy_with_externals(text, folder, Path(scratch), {}, ())
        return _flattened_in(Path(scratch))


def _flattened_in(scratch: Path) -> str:
    """libSBML crashes on some files, so it flattens in a process of its own.

    With -P, that imports nothing from the folder of the script or the working directory.
    """
    command = [sys.executable, "-P", flatten.__file__, _TOP]
    known = os.pathsep.join(path for path in sys.path if os.path.isabs(path) and _has_libsbml(path))
    try:
        done = subprocess.run(
            command,
            cwd=scratch,
            env={**os.environ, "PYTHONPATH": known},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=MAX_FLATTENING_SECONDS,
        )
    except subprocess.TimeoutExpired:
        reason = f"it takes over {MAX_FLATTENING_SECONDS} s"
    else:
        if done.returncode == 0:
            return done.stdout.decode()
        is_refused = done.returncode == flatten.REFUSED
        reason = done.stdout.decode() if is_refused else "it crashes on this file"
    raise InputError(f"libSBML cannot flatten its submodels ({reason}); export it as core SBML")


def _has_libsbml(folder: str) -> bool:
    return Path(sys.modules["libsbml"].__file__ or "").is_relative_to(folder)


def _copy_with_externals(
    text: str, folder: Path, scratch: Path, names: dict[Path, str], through: tuple[Path, ...]
) -> None:
    """libSBML reads the files of external models itself, and does not decode their addresses.

    So it gets copies under plain `names`, which have passed our checks.
    """
    libsbml, document = document_of(text)
    plugin = document.getPlugin("comp")
    for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
        with located(f"external model {external.getId()}"):
            if (path := _file_at(external.getSource(), folder)) in through:
                raise InputError("its file leads back to itself; use a modelDefinition instead")
            if path not in names:
                names[path] = f"{len(names)}.xml"
                with located(path.name):
                    own = read_text(path)
                _copy_with_externals(own, path.parent, scratch, names, (*through, path))
            external.setSource(names[path])
            external.unsetMd5()
    name = names[through[-1]] if through else _TOP
    (scratch / name).write_text(libsbml.writeSBMLToString(document), "utf-8")


def _file_at(address: str, folder: Path) -> Path:
    """A name with a % in it that was never encoded serves too."""
    from urllib.request import url2pathname  # which is slow to import

    if re.match(r"(?!file:)\w\w+:|(file:)?//(?!/|localhost/)", address, re.IGNORECASE):
        raise InputError(f"{quoted(address)} is not fetched; save it beside the model")
    typed = re.sub(r"^file:(//(localhost)?)?", "", address, flags=re.IGNORECASE)
    paths = [folder / url2pathname(typed), folder / typed]
    return next(filter(os.path.exists, paths), paths[0]).resolve()
