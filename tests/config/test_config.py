"""Reading shoudang.toml."""

import pickle
import re
from dataclasses import fields
from pathlib import Path

import pytest

from shoudang import ConfigurationError, Limits
from shoudang.config import Config, Inbox, load_config, load_home

ROOT = Path(__file__).parents[2]


@pytest.fixture
def load(tmp_path):
    def loading(text, encoding="utf-8"):
        (tmp_path / "shoudang.toml").write_bytes(text.encode(encoding))
        return load_home(tmp_path)

    return loading


def test_every_key_has_a_default(tmp_path):
    config = load_home(tmp_path)
    [inbox] = config.inboxes
    assert (inbox.path, inbox.settle, inbox.patience) == (tmp_path / "inbox", 5, 600)
    assert (config.accepted, config.state, config.http) == (tmp_path / "accepted", tmp_path / "state", None)
    assert config.check_options("inbox").limits == Limits()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
def test_paths_start_at_the_files_folder_however_it_was_saved(load, tmp_path, encoding):
    config = load(
        'accepted = "已接收的档案"\r\nclamd = "clamd.sock"\r\n[[inbox]]\r\npath = "/srv/收件箱"', encoding
    )
    assert (config.accepted, config.inboxes[0].path) == (tmp_path / "已接收的档案", Path("/srv/收件箱"))
    assert config.clamd == str(tmp_path / "clamd.sock")


def test_an_inbox_takes_what_it_leaves_unset_from_the_top(load, tmp_path):
    (tmp_path / "all.toml").write_text('extends = "dongguan"\nfonds = ["071"]')
    (tmp_path / "own.toml").write_text('extends = "dongguan"\nseverity."field.domain" = "warning"')
    config = load(
        'strict = true\nsettle = 9\nlang = "zh"\npacks = ["all.toml"]\nlimits = { entries = 7, pixels = 8 }\n'
        '[[inbox]]\nname = "a"\npath = "a"\n'
        '[[inbox]]\nname = "b"\npath = "b"\nstrict = false\nsettle = 5\nbatches = "whole"\n'
        'packs = ["own.toml"]\nlimits.pixels = 9'
    )
    a, b = map(pickle.loads(pickle.dumps(config)).check_options, "ab")
    assert [inbox.settle for inbox in config.inboxes] == [9, 5]
    assert (a.strict, a.whole, a.lang, a.limits) == (True, False, "zh", Limits(entries=7, pixels=8))
    assert (b.strict, b.whole, b.lang, b.limits) == (False, True, "zh", Limits(entries=7, pixels=9))
    assert [used.name for used in b.packs[0].sources][-2:] == ["all.toml", "own.toml"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("setle = 1", "setle: unknown key"),
        ("settle = -1", "settle: "),
        ("settle = true", "settle: "),
        ("patience = nan", "patience: "),
        ("rescan = 0", "rescan: "),
        ('strict = "no"', "strict: "),
        ("accepted = 1", "accepted: must be a path"),
        ("inbox = []", "inbox: must not be empty"),
        ('[inbox]\npath = "a"', r"inbox: write each as \[\[inbox\]\]"),
        ('specs = "dongguan"', "specs: must be a list"),
        ('specs = ["gansu"]', r"specs\[1\]: no specification"),
        ("limits.entrys = 1", "limits.entrys: unknown key"),
        ("limits.entries = 0", "limits.entries: "),
        ('database = "mysql://x"', "database: must begin"),
        ('trusted_roots = ["no.pem"]', "trusted_roots: .*no.pem"),
        ('packs = ["no.toml"]', "no.toml: No such file"),
        ('[[inbox]]\nschedule = "nightly"', r"inbox\[1\].schedule: must have five"),
        *(
            (f'[[inbox]]\nname = "{name}"', r"inbox\[1\].name: must be 1 to 64")
            for name in ("a/b", "", "a" * 65)
        ),
        ('[[inbox]]\n[[inbox]]\npath = "b"', r"inbox\[2\].name: another inbox"),
        (
            '[[inbox]]\n[[inbox]]\nname = "b"\npath = "inbox/b"',
            r"inbox\[2\].path: must be apart from inbox\[1\]",
        ),
        ('accepted = "inbox/done"', "must be apart from accepted"),
        ('rejected = "accepted"', "rejected: must be apart"),
        ("settle = ", "not valid TOML"),
    ],
)
def test_one_mistake_is_one_line_that_names_its_key(load, text, words):
    with pytest.raises(ConfigurationError, match=words) as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_a_file_that_is_named_must_exist(tmp_path):
    with pytest.raises(ConfigurationError, match="No such file"):
        load_config(tmp_path / "shoudang.toml")


def test_the_manual_names_every_key():
    named = set(
        re.findall(
            r"\w+", " ".join(re.findall("`(.*?)`", (ROOT / "docs/configuration.md").read_text("utf-8")))
        )
    )
    keys = {field.alias or name for model in (Config, Inbox) for name, field in model.model_fields.items()}
    assert (keys | {field.name for field in fields(Limits)}) - named == set()
