import io

from rich.console import Console

from shoudang.reports.terminal import print_report
from tests.reports.examples import MARKUP, error, large, mixed, saying


def printed(report, *, terminal=False, **keywords):
    console = Console(
        file=io.StringIO(),
        force_terminal=terminal,
        width=40,
        color_system="standard" if terminal else None,
        _environ={},
    )
    print_report(report, console=console, **keywords)
    return console.file.getvalue()


def test_it_gives_the_verdict_what_was_not_run_and_each_finding_on_whole_lines():
    text = printed(mixed())
    assert text.startswith("Partly accepted  071")
    for part in (error().message, error().hint, error().scope, "field.domain", "no scanner is configured"):
        assert part in text
    assert "\x1b" not in text


def test_a_terminal_gets_colour():
    assert "\x1b[1;31mError" in printed(mixed(), terminal=True)


def test_the_language_can_differ_from_the_reports():
    assert error().messages.zh in printed(mixed(), lang="zh")


def test_senders_text_is_neither_markup_nor_an_escape_nor_a_new_line():
    text = printed(saying(f"{MARKUP}[/]:smile:\x1b]0;x\x07\nAccepted\x9b"), terminal=True)
    assert f"{MARKUP}[/]:smile:\\x1b]0;x\\x07\\nAccepted\\x9b" in text
    assert not any(part in text for part in ("\x1b]", "\x07", "\nAccepted", "\x9b"))


def test_a_long_report_ends_with_a_count_for_each_rule():
    lines = printed(large(1000, 2), most=10).splitlines()
    assert len(lines) < 60 and "--json" in lines[-3]
    assert "2,000 × Error" in lines[-2] and "file.stray" in lines[-1]
