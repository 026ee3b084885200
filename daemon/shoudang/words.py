"""Text in both languages, and the catalogues in `rules/messages` that hold it.

The rule `field.domain` is the table `[rule.domain]` of `field.toml`, and the phrase `xml.mismatch` is
`[phrase.mismatch]` of `xml.toml`. A catalogue is read when it is first needed.
"""

from __future__ import annotations

import locale
import os
import re
import tomllib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

Lang = Literal["zh", "en"]

RULES_FOLDER = Path(import_module("shoudang.packs").__path__[0])
LONGEST_QUOTE = 300

# Control characters, line separators, direction overrides and lone surrogates
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Words(NamedTuple):
    zh: str
    en: str

    def say(self, lang: Lang) -> str:
        return self.zh if lang == "zh" else self.en

    def fill(self, values: dict[str, Any]) -> Words:
        """Fill the `{placeholders}`. A value may be `Words`, or a list that is joined in each language."""
        if not values:
            return self
        both = {name: quote(value) for name, value in values.items()}
        return Words(
            self.zh.format_map({name: words.zh for name, words in both.items()}),
            self.en.format_map({name: words.en for name, words in both.items()}),
        )


def printable(text: str) -> str:
    """Spell out what could disturb a terminal, a log line or an encoder."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def quote(value: object) -> Words:
    """A value as it may stand in a message: printable, and cut short if it is very long."""
    if isinstance(value, Words):
        return value
    if isinstance(value, list | tuple):
        items = [quote(item) for item in value]
        return Words("、".join(item.zh for item in items), ", ".join(item.en for item in items))
    text = str(value)
    text = printable(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…")
    return Words(text, text)


@cache
def catalogue(name: str) -> dict[str, Any]:
    path = RULES_FOLDER / "messages" / f"{name}.toml"
    return tomllib.loads(path.read_text("utf-8")) if name in catalogue_names() else {}


@cache
def catalogue_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (RULES_FOLDER / "messages").glob("*.toml")))


def phrase(key: str, /, **values: object) -> Words:
    return _phrase(key).fill(values) if values else _phrase(key)


@cache
def _phrase(key: str) -> Words:
    name, _, entry = key.partition(".")
    return Words(**catalogue(name)["phrase"][entry])


def locale_language() -> Lang:
    """Chinese under a Chinese locale, else English. `SHOUDANG_LANG` overrides the locale."""
    names = ("SHOUDANG_LANG", "LC_ALL", "LC_MESSAGES", "LANG")
    setting = next((os.environ[name] for name in names if os.environ.get(name)), None)
    if setting is None:
        setting = locale.getlocale()[0] or ""
    return "zh" if setting.lower().startswith(("zh", "chinese")) else "en"
