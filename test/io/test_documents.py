import json

import pytest

from dronetour_ros import InputError
from dronetour_ros.io.documents import parse_document
from dronetour_ros.mission.loading import parse_mission

from support.flights import mission_document, place


@pytest.mark.parametrize("text", ["```yaml\r\na: b\r\n```\r\n", '```\n{"a": "b"}\n```'])
def test_a_markdown_fence_is_dropped(text):
    assert parse_document(text, "m") == {"a": "b"}


def test_broken_json_is_called_json():
    with pytest.raises(InputError, match=r"not valid JSON: .* line 3"):
        parse_document('{\n"a": 1\n"b": 2}', "m")


def test_a_refused_name_does_not_reach_the_terminal():
    with pytest.raises(InputError, match="control characters") as caught:
        parse_mission(json.dumps(mission_document(sites=[place(9, 9, name="\x1b[2J")])), "m")
    assert "\x1b" not in str(caught.value)
