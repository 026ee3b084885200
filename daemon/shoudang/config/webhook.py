"""`[inbox.webhook]`: where the verdicts of an inbox are sent."""

from __future__ import annotations

from shoudang.config.section import Section


class Webhook(Section):
    url: str
