"""Whether this machine can run the daemon, for the user who asks. It changes nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from shoudang.config import Config
from shoudang.custody.doctor import folders, ledger, machine
from shoudang.custody.doctor.diagnosis import Diagnosis, found
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.naming import cause_of

_WITH_CONFIGURATION: dict[str, Callable[[Config], Iterator[Diagnosis]]] = {
    "folders": folders.presence,
    "permissions": folders.permissions,
    "space": folders.space,
    "file-system": folders.file_systems,
    "watches": machine.watches,
    "ledger": ledger.soundness,
    "scanner": machine.scanner,
}


def examine(load: Callable[[], Config]) -> Iterator[Diagnosis]:
    try:
        config = load()
    except ConfigurationError as error:
        yield from (found("configuration", "failed", "mistake", what=line) for line in str(error).split("\n"))
        yield from (found(check, "not-run", "no-configuration") for check in _WITH_CONFIGURATION)
    else:
        yield found("configuration", "passed", "configured", inboxes=[inbox.name for inbox in config.inboxes])
        for check, diagnose in _WITH_CONFIGURATION.items():
            try:
                yield from diagnose(config)
            except (OSError, ShoudangError) as error:
                yield found(check, "failed", "stopped", cause=cause_of(error))
    yield machine.font()
    yield machine.sm3()
