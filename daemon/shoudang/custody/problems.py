"""What an audit or a rebuild can find. `docs/audit.md` explains each kind."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Literal

from shoudang.intake.naming import shown
from shoudang.words import Lang, phrase

Kind = Literal[
    "file-changed",
    "file-missing",
    "file-added",
    "payload-changed",
    "receipt-missing",
    "receipt-added",
    "ledger-changed",
    "trail-broken",
    "trail-lacks",
    "trail-unguarded",
    "anchor-lost",
    "unreadable",
    "leftover",
    "not-restored",
    "register-lost",
]


@dataclass(frozen=True)
class Problem:
    kind: Kind
    receipt: str | None = None
    shelf: str | None = None
    """`accepted` or `rejected`."""
    path: str | None = None
    """Within the receipt's folder, or within the shelf if there is no receipt."""
    detail: str | None = None

    @property
    def is_damage(self) -> bool:
        """The other kinds do not say that anything was changed."""
        return self.kind not in ("unreadable", "leftover")

    def to_data(self) -> dict[str, str | None]:
        return {key: value and shown(value) for key, value in asdict(self).items()}

    def say(self, lang: Lang) -> str:
        place = "/".join(filter(None, (self.shelf, self.receipt, self.path)))
        what = phrase(f"audit.{self.kind}").say(lang)
        return ": ".join(filter(None, (shown(place), what, shown(self.detail or ""))))
