"""清点 (6.4.5): whether every material that is needed is there, on paper, or waived."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from shoudang.inspection import Inspection
from shoudang.specs.dat85.materials import Configuration, Material, bare_key, name_key, walk
from shoudang.specs.dat85.settings import Settings
from shoudang.words import Words, phrase

_NAME = "FileCatalogName"


def _is_filed(material: Material) -> bool:
    """A file that is listed and absent, or there and not listed, has a finding of its own."""
    return any(part.has_files or part.components for part in material.walk())


def _described(material: Material) -> str:
    others = [name for name in material.names[1:] if name not in material.label]
    return f"{material.label} ({others[0]})" if others else material.label


def _spellings(name: str, task_type: str) -> set[str]:
    """The example calls 行政许可决定书 许可决定书, and 行政许可申请材料 申请材料."""
    return {name_key(name.removeprefix(prefix)) for prefix in ("", "行政", task_type)}


def _keys(material: Material) -> set[str]:
    return {bare_key(name) for name in material.names}


@dataclass
class Inventory:
    inspection: Inspection
    settings: Settings
    configuration: Configuration
    task_type: str

    def check_ranges(self) -> None:
        """What was filed against what is wanted, and both against the list that the site demands."""
        pending = list(self.configuration.materials) if self.configuration.has_ranges else []
        for material in pending:
            if material.wanted:
                pending += material.parts
            elif material.names:
                self._report("dat85.outside-ranges", material)
        if self.task_type in self.settings.listed_types:
            self._check_list(self.settings.materials.get(self.task_type, ()))

    def check_waiver(self, reason: str) -> None:
        """`reason` is the package's, fit to be shown."""
        configuration = self.configuration
        flagged = [material for material in walk(configuration.materials) if material.flagged]
        if reason:
            for material in flagged:
                self._report("dat85.waived", material, field="MissingFlag", reason=reason)
            if configuration.waiver and configuration.flagged and not flagged:
                configuration.waiver.report(self.inspection, "dat85.waiver-unused", "MissingFlag")
        elif configuration.flagged or any(map(self._rests_on_flag, flagged)):
            what: list[str] | Words = [_described(m) for m in flagged[:10]] or phrase("dat85.the-package")
            fields = configuration.waiver or configuration.section.fields
            fields.report(self.inspection, "dat85.no-reason", "MissingReason", material=what)

    def check_needs(self) -> bool:
        """Returns whether nothing that is needed is lacking."""
        materials, by_group = self.configuration.materials, dict[str, list[Material]]()
        for material in walk(materials):
            for group in self._groups(material):
                by_group.setdefault(group, []).append(material)
        met = {group for group, members in by_group.items() if any(map(self._is_answered, members))}
        lacking, reported = list(self._lacking(materials, met)), set[str]()
        for material in lacking:
            group = next(iter(self._groups(material)), "")
            if len(by_group.get(group, ())) < 2:
                self._report("dat85.material-absent", material)
            elif group not in reported:
                reported.add(group)
                members = [_described(member) for member in by_group[group][:10]]
                # Appendix E leaves a group empty under the package's flag alone.
                rule = "dat85.group-waived" if self.configuration.flagged else "dat85.group-absent"
                self._report(rule, material, group=group, members=members)
        if self.configuration.flagged:
            lacking = [material for material in lacking if reported.isdisjoint(self._groups(material))]
        return self._check_demands(lacking, met) and not lacking

    def _report(self, rule: str, material: Material, field: str = _NAME, **values: object) -> None:
        path = self.configuration.section.path
        self.inspection.report(
            rule, path, line=material.line, field=field, clause=None, material=_described(material), **values
        )

    def _groups(self, material: Material) -> list[str]:
        return [note for note in material.notes if self.settings.group_pattern.fullmatch(note)]

    def _is_needed(self, material: Material) -> bool:
        return any(note in self.settings.needed_words for note in material.notes)

    def _is_on_paper(self, material: Material) -> bool:
        return any(note in self.settings.paper_words for note in material.notes)

    def _is_excused(self, material: Material) -> bool:
        """A flag that lacks its reason has a finding of its own."""
        return material.flagged or self._is_on_paper(material)

    def _is_answered(self, material: Material) -> bool:
        return _is_filed(material) or any(map(self._is_excused, material.walk()))

    def _rests_on_flag(self, material: Material) -> bool:
        needed = any(self._is_needed(m) or self._groups(m) or self._is_demanded(m) for m in material.walk())
        return needed and not _is_filed(material) and not self._is_on_paper(material)

    def _lacking(self, materials: list[Material], met: set[str]) -> Iterator[Material]:
        """The innermost of the needed materials that nothing answers for."""
        for material in materials:
            stood_in_for = not _is_filed(material) and not met.isdisjoint(self._groups(material))
            if self._is_excused(material) or stood_in_for:
                continue
            parts = list(self._lacking(material.parts, met))
            yield from parts
            if not parts and self._is_needed(material) and not self._is_answered(material):
                yield material

    def _demands(self) -> dict[str, set[str]]:
        names = self.settings.needed_materials.get(self.task_type, ())
        return {name: _spellings(name, self.task_type) for name in names}

    def _is_demanded(self, material: Material) -> bool:
        return any(spellings & _keys(material) for spellings in self._demands().values())

    def _check_demands(self, lacking: list[Material], met: set[str]) -> bool:
        """The site's own needs, which count as 必要 whatever the package's configuration says."""
        everything, complete = list(walk(self.configuration.materials)), True
        for name, spellings in self._demands().items():
            named = [material for material in everything if spellings & _keys(material)]
            if any(self._is_answered(m) or not met.isdisjoint(self._groups(m)) for m in named):
                continue
            complete = False
            if set(walk(named)).isdisjoint(lacking):
                line = named[0].line if named else None
                self._report("dat85.demanded-absent", Material([name], line), type=self.task_type)
        return complete

    def _check_list(self, names: tuple[str, ...]) -> None:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            for key in _spellings(name, self.task_type):
                places.setdefault(key, []).append(place)
        placed = []
        for material in self.configuration.materials:
            found = [place for key in _keys(material) for place in places.get(key, ())]
            if not found and material.names:
                self._report("dat85.off-list", material, type=self.task_type, names=names)
            elif found and material.wanted:
                placed.append((material, found))
        for (before, early), (material, late) in pairwise(placed):
            if max(late) < min(early):
                self._report("dat85.list-order", material, before=before.label, type=self.task_type)
                break
