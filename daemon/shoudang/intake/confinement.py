"""A sender's folder takes only that sender's fonds, and its reports tell nothing of any other."""

from __future__ import annotations

from sqlalchemy import select

from shoudang.checking import pack_for
from shoudang.config.sender import owners_of
from shoudang.findings import Fault, make_finding
from shoudang.intake.desk import Desk
from shoudang.intake.history import Holders
from shoudang.ledger import reservations
from shoudang.ledger.jobs import Job
from shoudang.ledger.tables.receipts import receipts
from shoudang.reading.names import fold
from shoudang.report import Package, Report
from shoudang.specs import known_specs


def confined(desk: Desk, job: Job, report: Report, holders: Holders) -> tuple[Report, Holders]:
    """The report with each foreign package rejected, and the history that its reader may know."""
    owners = owners_of(desk.config, job.inbox, job.path)
    if not owners or report.spec is None:
        return report, holders
    # Nothing says which of the senders that share a folder has written to it.
    allowed = set.intersection(*(set(owner.fonds) for owner in owners))
    folded = set(map(fold, allowed))
    foreign = [(p, found) for p in report.packages if not p.absent and (found := _foreign(p, folded))]
    hidden = set(reservations.keys_of(report.spec, (package for package, _ in foreign)))
    hidden |= _listed_of_others(desk, report, holders, folded)
    pack = pack_for(known_specs()[report.spec], desk.options(job.inbox))
    values = {"folder": job.path.partition("/")[0], "allowed": sorted(allowed)}
    faults = ((package.path, Fault("senders.fonds", values | {"found": found})) for package, found in foreign)
    findings = [make_finding(f, path=path, scope=path, lang=report.lang, pack=pack) for path, f in faults]
    known = {key: receipt for key, receipt in holders.items() if key not in hidden}
    return report.rejudged([*report.findings, *findings]) if findings else report, known


def _foreign(package: Package, allowed: set[str]) -> list[str]:
    """Records that disagree with a package that is rejected anyway have a finding already."""
    named = [reservations.fonds_of(package)]
    named += [record.fonds for record in package.records if package.verdict == "accepted"]
    return sorted({fonds for fonds in named if fonds and fold(fonds) not in allowed})


def _listed_of_others(desk: Desk, report: Report, holders: Holders, allowed: set[str]) -> set[str]:
    """Listing a package in a catalogue must not show whether another fonds has filed it."""
    keys = holders.keys() & reservations.keys_of(report.spec, (p for p in report.packages if p.absent))
    with desk.ledger.reading() as connection:
        fonds = {
            receipt: connection.scalar(select(receipts.c.fonds).where(receipts.c.id == receipt))
            for receipt in {holders[key] for key in keys}
        }
    return {key for key in keys if (found := fonds[holders[key]]) and fold(found) not in allowed}
