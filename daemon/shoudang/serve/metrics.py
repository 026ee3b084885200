"""`/metrics`. All of it comes from the ledger, so it covers every worker and outlasts a restart.

Anyone may ask, so no label holds anything that a sender wrote. `docs/monitoring.md` lists the metrics.
"""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, product

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from starlette.requests import Request
from starlette.responses import Response

import shoudang
from shoudang.config import Config
from shoudang.intake.daemon import Daemon
from shoudang.ledger import LedgerUnavailable, browsing, status
from shoudang.ledger.tables import now
from shoudang.serve.health import Health
from shoudang.serve.index import Index, IndexUnavailable, tallies
from shoudang.serve.index.tallies import Labels

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_VERDICTS = ("accepted", "partial", "rejected")


class Metrics:
    def __init__(self, daemon: Daemon, index: Index, health: Health) -> None:
        self._daemon, self._index, self._health = daemon, index, health
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def respond(self, request: Request) -> Response:
        return Response(generate_latest(self._registry), media_type=_CONTENT_TYPE)

    def collect(self) -> Iterator[Metric]:
        """What cannot be known just now is left out, never given as 0."""
        works = self._health.ledger_works()
        yield _gauge("build_info", "The version that is running.", ["version"], {(shoudang.__version__,): 1})
        yield _gauge("ledger_up", "1 if the ledger can be written.", [], {(): works})
        yield _free_space(self._daemon.desk.config)
        with suppress(LedgerUnavailable, IndexUnavailable):
            yield from self._inboxes()
            behind = self._index.catch_up()
            yield _gauge("index_behind", "Entries of the audit trail not yet counted.", [], {(): behind})
            if self._index.is_current:  # else its catching up would look like a flood of drops
                yield from self._deliveries()

    def _inboxes(self) -> Iterator[Metric]:
        desk = self._daemon.desk
        with desk.ledger.reading() as connection:
            states, queues = status.inbox_states(connection), browsing.queues(connection)
            webhooks = browsing.undelivered_webhooks(connection)
        values: dict[str, dict[Labels, float]] = {name: {} for name in _OF_AN_INBOX}
        for inbox in desk.config.inboxes:
            state, own = states.get(inbox.name), [queue for queue in queues if queue.inbox == inbox.name]
            found = _of_an_inbox(state, own) | {"inbox_up": self._health.of_inbox(inbox, state) == "ok"}
            found["undelivered_webhooks"] = webhooks.get(inbox.name, 0)
            for name, value in found.items():
                values[name][(inbox.name,)] = value
        for name, text in _OF_AN_INBOX.items():
            yield _gauge(name, text, ["inbox"], values[name])

    def _deliveries(self) -> Iterator[Metric]:
        inboxes = [(inbox.name,) for inbox in self._daemon.desk.config.inboxes]
        # A counter that first appears at 1 shows no increase.
        pairs = dict.fromkeys(product((name for (name,) in inboxes), _VERDICTS), 0)
        with self._index.reading() as db:
            drops, sizes, records, durations, milliseconds = (
                tallies.totals(db, kind) for kind in ("drops", "bytes", "records", "duration", "milliseconds")
            )
        by_verdict: Counter[Labels] = Counter(pairs)
        by_spec: Counter[Labels] = Counter()
        for (inbox, spec, verdict), count in drops.items():
            by_verdict[inbox, verdict] += count
            by_spec[spec, verdict] += count
        sizes.update(pairs)
        records.update(dict.fromkeys(inboxes, 0))
        yield _counter("drops", "Drops delivered.", ["inbox", "verdict"], by_verdict)
        yield _counter("spec_drops", "The same, by specification.", ["spec", "verdict"], by_spec)
        yield _counter("received_bytes", "Bytes of the drops delivered.", ["inbox", "verdict"], sizes)
        yield _counter("records", "Records accepted.", ["inbox"], records)
        yield _durations([inbox for (inbox,) in records], durations, milliseconds)


_OF_AN_INBOX = {
    "inbox_up": "1 if the inbox is being scanned without fault.",
    "inbox_last_scan_timestamp_seconds": "When a scan of the inbox last ended.",
    "waiting_drops": "Drops that have arrived and are not yet delivered, for any reason.",
    "queue_length": "Drops that have settled, and wait for a worker or are with one.",
    "held_drops": "Drops that a fault of ours holds, or that are set aside.",
    "oldest_waiting_seconds": "The age of the oldest waiting drop that does not wait for a schedule.",
    "undelivered_webhooks": "Receipts whose webhook has not been answered yet.",
}


def _of_an_inbox(state: status.InboxState | None, queues: Sequence[browsing.Queue]) -> dict[str, float]:
    ages = ((now() - queue.since).total_seconds() for queue in queues if queue.reason != "schedule")
    unlisted = max(state.waiting - status.MOST_LISTED, 0) if state else 0
    found: dict[str, float] = {
        "waiting_drops": sum(queue.drops for queue in queues) + unlisted,
        "queue_length": sum(queue.drops for queue in queues if queue.reason in ("queued", "working")),
        "held_drops": sum(queue.drops for queue in queues if queue.reason in status.OUR_FAULTS),
        "oldest_waiting_seconds": max([0, *ages]),
    }
    if state and state.scanned_at:
        found["inbox_last_scan_timestamp_seconds"] = state.scanned_at.timestamp()
    return found


def _free_space(config: Config) -> Metric:
    free: dict[Labels, float] = {}
    for name in ("accepted", "rejected", "state"):
        with suppress(OSError):
            free[(name,)] = shutil.disk_usage(getattr(config, name)).free
    return _gauge("free_bytes", "Free space on the folder's file system.", ["folder"], free)


def _durations(inboxes: Sequence[str], counts: Counter[Labels], milliseconds: Counter[Labels]) -> Metric:
    text = "From a worker's taking a drop to its receipt."
    family = HistogramMetricFamily("shoudang_drop_duration_seconds", text, labels=["inbox"])
    bounds = [*(str(bound / 1000) for bound in tallies.DURATION_BOUNDS_MS), "+Inf"]
    for inbox in inboxes:
        within = accumulate(counts[inbox, str(bucket)] for bucket in range(len(bounds)))
        family.add_metric([inbox], list(zip(bounds, within, strict=True)), milliseconds[(inbox,)] / 1000)
    return family


def _gauge(name: str, text: str, labels: list[str], values: Mapping[Labels, float]) -> Metric:
    return _filled(GaugeMetricFamily(f"shoudang_{name}", text, labels=labels), values)


def _counter(name: str, text: str, labels: list[str], values: Mapping[Labels, float]) -> Metric:
    return _filled(CounterMetricFamily(f"shoudang_{name}", text, labels=labels), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[Labels, float]) -> Metric:
    for labels, value in sorted(values.items()):
        family.add_metric(labels, float(value))
    return family
