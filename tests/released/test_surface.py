"""A program that was written against the release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released.surface import offered

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text("utf-8"))
# With no method named, these still take ssprk104, but now leave it where a model is stiff.
CHOOSE_FOR_THEMSELVES = {
    *(f"{name}(method) = 'ssprk104'" for name in ("solve", "sweep")),
    *(f"{name} {flag} = ssprk104" for name in ("run", "sweep") for flag in ("--method", "-m")),
}


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_that_was_released_is_gone(part):
    assert sorted(set(RELEASED[part]) - set(offered(part)) - CHOOSE_FOR_THEMSELVES) == []
