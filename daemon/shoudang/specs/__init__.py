"""The specifications. Each module or folder here, and each plug-in, offers one as `SPEC`."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from shoudang.errors import ConfigurationError
from shoudang.words import RULES_FOLDER, Words

if TYPE_CHECKING:
    from shoudang.drop import Drop
    from shoudang.inspection import Inspection
    from shoudang.reading.tree import Folder

ENTRY_POINT_GROUP = "shoudang.specs"

SURE = 100
"""It has the marks that no other specification has."""
LIKELY = 50
"""The least score at which a drop is judged by a specification. Below it, the drop is only near."""
WRAPPED = LIKELY - 1
"""A whole drop lies below. An inbox is searched further down, but a folder that is named is judged."""


class Match(NamedTuple):
    score: int
    lacks: tuple[Words | str, ...] = ()
    """What a drop that is only near would need."""


@dataclass(frozen=True)
class Spec:
    id: str
    recognise: Callable[[Drop], Match | None]
    """Quick, and reports nothing. A plain folder that merely has drops below it is at most near."""
    inspect: Callable[[Drop, Inspection], None]
    """Registers at least one package, and must cope with any drop, since `--spec` can force it.

    Every specification is loaded to recognise any drop, so this is the place to import what only it needs.
    """
    pack: Path | None = None
    """Its rule pack, if that is not `rules/ID.toml`."""
    gather: Callable[[Folder], Sequence[Sequence[str]]] | None = None
    """Finds the batches that lie loose in a folder: the names of each one's members, catalogue first."""
    check_settings: Callable[[dict[str, Any]], Iterable[str]] | None = None
    """Finds the mistakes in a site's `[settings]`, each as `key: what is wrong`."""
    writer: str | None = None
    """The module that offers its `packing.job.Writer` as `WRITER`. Checking never imports it."""

    @property
    def pack_file(self) -> Path:
        return self.pack or RULES_FOLDER / f"{self.id}.toml"


@cache
def known_specs() -> dict[str, Spec]:
    """By id: the built-in ones, then those of installed plug-ins."""
    from importlib.metadata import entry_points

    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    specs: dict[str, Spec] = {module.SPEC.id: module.SPEC for module in modules if hasattr(module, "SPEC")}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            spec = entry.load()
        except Exception as error:
            raise ConfigurationError(f"the plug-in {entry.value} cannot be loaded: {error!r}") from error
        if not isinstance(spec, Spec) or spec.id in specs:
            raise ConfigurationError(f"the plug-in {entry.value} must be a Spec with an id of its own")
        specs[spec.id] = spec
    return specs


def chosen_specs(ids: Sequence[str] = ()) -> list[Spec]:
    """The specifications with these ids; all of them if none is given."""
    specs = known_specs()
    if unknown := [spec_id for spec_id in ids if spec_id not in specs]:
        raise ConfigurationError(f"no specification is called {unknown[0]!r}; there are {', '.join(specs)}")
    return [specs[spec_id] for spec_id in ids or specs]
