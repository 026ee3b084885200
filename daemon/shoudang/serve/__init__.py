"""What runs beside the intake, inside `shoudang run`."""

from __future__ import annotations

from shoudang.intake.daemon import Daemon, Service


def services(daemon: Daemon) -> list[Service]:
    """Those that the configuration asks for, in the order in which they start."""
    return []
