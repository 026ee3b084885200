"""Show what is waiting or held and why, and today's counts."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from shoudang.cli._home import configuration, home_argument
from shoudang.cli._language import lang_option
from shoudang.config.cron import next_time
from shoudang.intake.desk import Desk, open_desk
from shoudang.intake.lock import running_daemon
from shoudang.ledger import status
from shoudang.ledger.browsing import undelivered_webhooks
from shoudang.ledger.presence import members
from shoudang.words import Lang, locale_language, phrase, printable

_MOST_SHOWN = 50


@click.command("status")
@home_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@lang_option
def command(home: Path | None, config_file: Path | None, as_json: bool, lang: Lang | None) -> None:
    """Show what is waiting or held and why, and today's counts. It works with or without a running daemon."""
    with open_desk(configuration(home, config_file)) as desk:
        found = _gather(desk)
    if as_json:
        click.echo(json.dumps(found, ensure_ascii=False, default=datetime.isoformat))
    else:
        click.echo("\n".join(map(printable, _lines(found, lang or desk.config.lang or locale_language()))))


def _gather(desk: Desk) -> dict[str, Any]:
    now = datetime.now().astimezone()
    with desk.ledger.reading() as connection:
        states, drops = status.inbox_states(connection), status.waiting_drops(connection)
        today = status.verdict_counts(connection, now.replace(hour=0, minute=0, second=0, microsecond=0))
        total, joined = status.verdict_counts(connection), members(connection)
        webhooks = undelivered_webhooks(connection)
    inboxes = []
    for inbox in desk.config.inboxes:
        state = states.get(inbox.name)
        with_jobs = sum(drop.inbox == inbox.name and drop.receipt is not None for drop in drops)
        inboxes.append(
            {
                "name": inbox.name,
                "path": str(inbox.path),
                "scanned_at": state and state.scanned_at,
                "waiting": with_jobs + (state.waiting if state else 0),
                "fault": state and state.fault,
                "next_collection": inbox.schedule and next_time(inbox.schedule, now),
                "undelivered_webhooks": webhooks.get(inbox.name, 0),
            }
        )
    known = {inbox.name for inbox in desk.config.inboxes}
    drops = [drop for drop in drops if drop.receipt or drop.inbox in known]
    watchers = (member.pid for member in joined if member.role == "watcher")
    pid = next(watchers, None) if desk.config.database else running_daemon(desk.config.state)
    return {
        "running": pid is not None,
        "pid": pid,
        "members": [member._asdict() for member in joined],
        "ledger_fault": desk.ledger.fault(),
        "inboxes": inboxes,
        "held": [drop._asdict() for drop in drops if drop.reason in status.OUR_FAULTS],
        "waiting": [drop._asdict() for drop in drops if drop.reason not in status.OUR_FAULTS],
        "today": today,
        "total": total,
    }


def _lines(found: dict[str, Any], lang: Lang) -> list[str]:
    def say(key: str, **values: object) -> str:
        return phrase(f"intake.{key}", **values).say(lang)

    lines = [say("running", pid=found["pid"]) if found["running"] else say("not-running")]
    lines += ["  " + say(member["role"], **member) for member in found["members"]]
    if found["ledger_fault"]:
        lines.append(say("all-held", fault=found["ledger_fault"]))
    lines += [say("today", **found["today"]), say("total", **found["total"])]
    for inbox in found["inboxes"]:
        lines += ["", say("inbox", **inbox | {"scanned_at": _local(inbox["scanned_at"])})]
        if inbox["next_collection"]:
            lines.append("  " + say("next-collection", at=_local(inbox["next_collection"])))
        if inbox["undelivered_webhooks"]:
            lines.append("  " + say("webhooks", count=inbox["undelivered_webhooks"]))
        if inbox["fault"]:
            lines.append("  " + say("all-held", fault=inbox["fault"]))
    for group in ("held", "waiting"):
        lines += ["", say(f"{group}-drops")] if found[group] else []
        for drop in found[group][:_MOST_SHOWN]:
            lines.append(f"  {_local(drop['since'])}  {drop['inbox']}/{drop['path']}  {say(drop['reason'])}")
            lines += [f"      {drop['detail']}"] if drop["detail"] else []
            lines += [f"      shoudang retry {drop['receipt']}"] if drop["reason"] == "set-aside" else []
        if len(found[group]) > _MOST_SHOWN:
            lines.append("  " + say("more", count=len(found[group]) - _MOST_SHOWN))
    return lines


def _local(moment: datetime | None) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}" if moment else "-"
