import json

import pytest

from shoudang.jsontext import compact
from shoudang.records import Event


@pytest.mark.parametrize("odd", ["题名", "caf\udce9", 2**70])
def test_what_the_quick_encoder_refuses_is_written_all_the_same(odd):
    text = compact({"value": odd, "history": (Event("归档", None, None, None),)})
    assert json.loads(text)["value"] == odd
    assert "归档".encode() in text
    assert json.loads(text)["history"] == json.loads(compact([Event("归档", None, None, None)]))


def test_anything_else_is_an_error():
    with pytest.raises(TypeError, match="set"):
        compact({1})
