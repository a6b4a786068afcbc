"""From the text of an SBML file to libSBML's document of one model in core."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from symseir.errors import InputError, import_extra, located, quoted
from symseir.files.text import read_text

_KNOWN_PACKAGES = {"comp", "layout", "render", "l3v2extendedmath"}
_REFUSED = 2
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
    _require_own_files(document, folder, ())
    # libSBML crashes on some files, so it flattens in a process of its own.
    command = [sys.executable, "-m", __name__, folder.resolve().as_posix()]
    try:
        done = subprocess.run(
            command, input=text.encode(), capture_output=True, timeout=MAX_FLATTENING_SECONDS
        )
    except subprocess.TimeoutExpired:
        reason = f"it takes over {MAX_FLATTENING_SECONDS} s"
    else:
        if done.returncode == 0:
            return done.stdout.decode()
        reason = done.stdout.decode() if done.returncode == _REFUSED else "it crashes on this file"
    raise InputError(f"libSBML cannot flatten its submodels ({reason}); export it as core SBML")


def _flatten_the_input(folder: str) -> int:
    libsbml, document = document_of(sys.stdin.buffer.read().decode())
    document.setLocationURI(f"file:{folder}/.flattened")
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("leavePorts", False)
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        errors = [e for e in map(document.getError, range(document.getNumErrors())) if e.isError()]
        reason = errors[-1].getMessage().strip().splitlines()[-1] if errors else "for no reason"
        sys.stdout.buffer.write(reason.strip(" .").encode())
        return _REFUSED
    sys.stdout.buffer.write(libsbml.writeSBMLToString(document).encode())
    return 0


def _require_own_files(document: Any, folder: Path, through: tuple[Path, ...]) -> None:
    """libSBML reads the files of external models itself, so they pass our checks first."""
    plugin = document.getPlugin("comp")
    for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
        with located(f"external model {external.getId()}"):
            address = external.getSource().removeprefix("file:")
            if re.match(r"\w\w+:", address):
                raise InputError(f"{quoted(address)} is not fetched; save it beside the model")
            if (path := (folder / address).resolve()) in through:
                raise InputError("its file leads back to itself; use a modelDefinition instead")
            _require_own_files(document_of(read_text(path))[1], path.parent, (*through, path))


if __name__ == "__main__":
    sys.exit(_flatten_the_input(sys.argv[1]))
