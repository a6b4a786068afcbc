"""Where derivations/ is. A wheel carries it inside the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IN_A_WHEEL = _PACKAGE / "bundled"
DERIVATIONS = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parent / "derivations"


def or_bundled(path: Path) -> Path:
    """Our pages name files of derivations/ by their paths in a clone."""
    own = DERIVATIONS.joinpath(*path.parts[1:])
    return (
        own if path.parts[:1] == ("derivations",) and own.is_file() and not path.exists() else path
    )
