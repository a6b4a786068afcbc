"""Where derivations/ is. A wheel carries it inside the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IN_A_WHEEL = _PACKAGE / "bundled"
DERIVATIONS = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parent / "derivations"
