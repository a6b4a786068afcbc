"""The theorems of derivations/coq that state and prove each claim."""

import re
from functools import cache

from symseir.files.bundled import DERIVATIONS


def coq_theorems(claim_id: str, is_refuted: bool) -> dict[str, str]:
    """Each with its file. The name is the claim's id; Theorem 3(a) has a second for μ = 0."""
    name = claim_id.replace("-", "_")
    names = [f"{name}_refuted"] if is_refuted else [name, f"{name}_mu0"]
    return {each: _files()[each] for each in names if each in _files()}


@cache
def _files() -> dict[str, str]:
    return {
        name: f"derivations/coq/{path.name}"
        for path in sorted((DERIVATIONS / "coq").glob("*.v"))
        for name in re.findall(r"^ *Theorem (\w+)", path.read_text("utf-8"), re.MULTILINE)
    }
