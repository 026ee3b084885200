"""`[audit]`: when the stored receipts are verified."""

from __future__ import annotations

from typing import Literal

from shoudang.config.cron import Cron
from shoudang.config.section import Section


class Audit(Section):
    schedule: Cron = "0 3 * * 0"
    may_leave: tuple[Literal["accepted", "rejected"], ...] = ()
    """The shelves from which whole receipts are taken away on purpose."""
