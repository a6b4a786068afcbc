"""A program that was written against the release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released.surface import PARTS, offered

RELEASES = [json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.json")]
# With no method named, these still take ssprk104, but now leave it where a model is stiff.
CHOOSE_FOR_THEMSELVES = {
    *(f"{name}(method) = 'ssprk104'" for name in ("solve", "sweep")),
    *(f"{name} {flag} = ssprk104" for name in ("run", "sweep") for flag in ("--method", "-m")),
}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_gone(part):
    released = {item for release in RELEASES for item in release.get(part, ())}
    released = {item for item in released if ".symbols." not in item}  # a formula's own letters
    assert released
    assert sorted(released - set(offered(part)) - CHOOSE_FOR_THEMSELVES) == []
