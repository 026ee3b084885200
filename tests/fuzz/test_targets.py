import pytest

from shoudang.reading.xml import decode_xml
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_every_start_of_every_seed(name):
    """Each target makes its own assertions."""
    target, seeds = TARGETS[name]
    for seed in seeds():
        for size in range(0, len(seed) + 1, 1 + len(seed) // 200):
            target(seed[:size])


@pytest.mark.parametrize("codec", ["unicode_escape", "raw_unicode_escape", "utf-7", "idna", "zlib"])
def test_a_declaration_cannot_choose_a_codec_that_is_no_character_set(codec):
    data = f'<?xml version="1.0" encoding="{codec}"?><a>café \\ud800 déjà vu</a>'.encode("latin-1")
    decoded, fault = decode_xml(data)
    assert b"\\ud800" in decoded.text.encode()
    assert fault.rule == "xml.declaration"
