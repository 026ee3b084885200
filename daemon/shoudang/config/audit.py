"""`[audit]`: when the stored receipts are verified."""

from __future__ import annotations

from shoudang.config.section import Section


class Audit(Section):
    schedule: str | None = None
