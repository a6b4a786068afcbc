"""A program that was written against the release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released.surface import offered

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text("utf-8"))


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_that_was_released_is_gone(part):
    assert sorted(set(RELEASED[part]) - set(offered(part))) == []
