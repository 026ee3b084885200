"""What a specification works with while it reads a drop: readers that report their own faults."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shoudang.checks.roles import Role
from shoudang.findings import Fault, Refused
from shoudang.holdings import Holdings
from shoudang.options import Options
from shoudang.reading import xml
from shoudang.reading.text import Decoded, decode, encoding_name
from shoudang.reading.tree import File, Folder, Tree
from shoudang.reading.zipmember import ZipMember
from shoudang.records import Record, RecordFile
from shoudang.rulepacks import Pack, Table
from shoudang.rules import Severity, find_rule
from shoudang.words import Words

_ANY_CONTENT = Role()
_MOST_READ_UNRECOGNISED = 10_000
"""A drop that nothing recognises is rejected whatever its files hold."""
_ITEM_OF_KEY = {"length": "length", "domain": "domain", "plain": "characters", "pattern": "type"}


class TooManyErrors(Exception):
    """Ends an inspection whose report would be of no use to anyone."""


class Noted(NamedTuple):
    """A fault in its place, waiting for the packages to be known."""

    fault: Fault
    path: str
    field: str | None = None
    clause: str | None = None
    scope: str | None = None


@dataclass(slots=True)
class Draft:
    """A package as its specification fills it in. `report.Package` describes the attributes."""

    path: str
    contents: Folder | File | None
    """What its digest is taken over; None for one that never came."""
    identifier: str | None = None
    listed_as: str | None = None
    fonds: str | None = None
    correction: bool = False
    sidecars: tuple[str, ...] = ()
    records: list[Record] = field(default_factory=list)


class _About:
    def __init__(self, inspection: Inspection, scope: str | None) -> None:
        self._inspection, self._scope = inspection, scope

    def __enter__(self) -> None:
        self._outer, self._inspection._scope = self._inspection._scope, self._scope

    def __exit__(self, *error: object) -> None:
        self._inspection._scope = self._outer


class Inspection:
    """A finding is about the package whose path it lies under. One that lies in no package is about all
    the packages under its folder. `about` says otherwise, as for an entry of a batch's catalogue.
    """

    def __init__(self, pack: Pack, options: Options, holdings: Holdings) -> None:
        self.pack, self.options, self.limits, self.holdings = pack, options, options.limits, holdings
        self.noted: list[Noted] = []
        self.drafts: list[Draft] = []
        self.done: set[str] = set()
        self.skipped: dict[str, Words] = {}
        self.left_out = 0
        self._scope: str | None = None
        self._later: list[tuple[str | None, Callable[[], None]]] = []
        self._faultless: dict[tuple[int, bool], tuple[Table, dict[str, set[str]]]] = {}
        self._errors_beyond_limit = 0
        self._locked: set[str] = set()

    def use(self, pack: Pack) -> None:
        """Judge by this pack, once the drop's specification is known."""
        self.pack, self.holdings.digests = pack, ("sha256", *pack.digests)

    # Findings

    def report(
        self,
        rule: str,
        place: File | Folder | str,
        /,
        *,
        line: int | None = None,
        field: str | None = None,
        clause: str | None = None,
        **values: Any,
    ) -> None:
        path = place if isinstance(place, str) else place.path
        self._note(Noted(Fault(rule, values, line=line), path, field, clause, self._scope))

    def fault(self, fault: Fault, path: str) -> None:
        """Report what a reader saw."""
        if fault.rule == "zip.encrypted" and path in self._locked:
            return
        self._note(Noted(fault, fault.path or path, scope=self._scope))

    def _note(self, noted: Noted) -> None:
        if len(self.noted) >= self.limits.findings:
            severity = self.severity(noted.fault.rule, noted.field)
            if severity == "info" or (severity == "warning" and not self.options.strict):
                self.left_out += 1
                return
            self._errors_beyond_limit += 1
            if self._errors_beyond_limit > self.limits.findings // 10:
                raise TooManyErrors
        self.noted.append(noted)

    def severity(self, rule_id: str, field: str | None = None) -> Severity:
        rule = self.pack.own_rules.get(rule_id) or find_rule(rule_id)
        if rule is None:
            raise LookupError(f"no catalogue holds the rule {rule_id}")
        return self.pack.severity_of(rule, field)

    def about(self, scope: str | None) -> AbstractContextManager[None]:
        """What is reported meanwhile is about the package with this path, or all those under it."""
        return _About(self, scope)

    def ran(self, *items: str) -> None:
        """Note DA/T 70 items that were really put to the drop. No other can show as passed."""
        self.done.update(items)

    def skip(self, item: str, reason: Words) -> None:
        """Note an item that was not put to all that it applies to."""
        self.skipped.setdefault(item, reason)

    def ran_table(self, table: Table, *, values: bool) -> None:
        self.ran("metadata-present", "required")
        for line in table.fields.values() if values else ():
            self.ran(*(item for key, item in _ITEM_OF_KEY.items() if getattr(line, key)))
            if line.type != "text":
                self.ran("type")

    def faultless(self, table: Table, *, values: bool) -> dict[str, set[str]]:
        """Note that a table is run. For each field whose values are judged, gives some that have passed."""
        key = (id(table), values)
        if key not in self._faultless:
            self.ran_table(table, values=values)
            # The table is kept, so that its id stays its own.
            self._faultless[key] = table, {name: set() for name in (table.constrained if values else ())}
        return self._faultless[key][1]

    # Packages

    def package(self, path: str, contents: Folder | File | None, **attributes: Any) -> Draft:
        draft = Draft(path, contents, **attributes)
        self.drafts.append(draft)
        return draft

    def absent(
        self, path: str, listed_as: str, *, catalogue: str, line: int | None, **attributes: Any
    ) -> None:
        """A package that a batch's catalogue lists, and that never came."""
        self.package(path, None, listed_as=listed_as, **attributes)
        with self.about(path):
            self.report("batch.absent", catalogue, line=line, name=path.rpartition("/")[2])

    # Reading

    def read(self, file: File, limit: int | None = None) -> bytes | None:
        """A small metadata file's bytes, or None after reporting why not."""
        if file.size > (limit := limit or self.limits.text_bytes):
            self.report("limit.metadata-bytes", file, size=file.size, limit=limit)
            return None
        try:
            data = self.holdings.read(file)
        except Refused as refused:
            self.fault(refused.fault, file.path)
            return None
        if not data:
            self.report("file.empty", file)
        return data or None

    def text(self, file: File) -> str | None:
        data = self.read(file)
        if data is None:
            return None
        decoded = decode(data)
        self.ran("metadata-readable")
        if decoded.damage is None and decoded.encoding == "utf-8":
            return decoded.text
        if not self._report_damage(file, decoded) and self.pack.utf8_only:
            self._report_encoding("text.not-utf8", file, decoded)
        return None if decoded.damage and decoded.damage.rule == "text.truncated" else decoded.text

    def xml(self, file: File, *roots: str, any_case: bool = False) -> xml.Element | None:
        """The root element, which must have one of these names if any are given."""
        data = self.read(file, self.limits.metadata_bytes)
        if data is None:
            return None
        self.ran("metadata-readable")
        decoded, untrue = xml.decode_xml(data)
        del data  # the tree needs the room
        if self._report_damage(file, decoded):
            if decoded.damage and decoded.damage.rule == "text.truncated":
                return None
        elif untrue:
            self.fault(untrue, file.path)
        elif decoded.encoding != "utf-8":
            self._report_encoding("text.not-utf8" if self.pack.utf8_only else "xml.not-utf8", file, decoded)
        try:
            document = xml.prepare(decoded.text, self.limits)
            del decoded
            root, faults = xml.build(document, self.limits)
        except Refused as refused:
            self.fault(refused.fault, file.path)
            return None
        for fault in faults:
            self.fault(fault, file.path)
        name = xml.local_name(root)
        if roots and name not in roots and not (any_case and name.lower() in map(str.lower, roots)):
            self.report("xml.root", file, line=root.sourceline, found=name, expected=roots[0])
            return None
        return root

    def _report_damage(self, file: File, decoded: Decoded) -> bool:
        if decoded.damage:
            self.fault(decoded.damage, file.path)
        return decoded.damage is not None

    def _report_encoding(self, rule: str, file: File, decoded: Decoded) -> None:
        if decoded.encoding != "utf-8":
            self.report(rule, file, line=decoded.first_foreign_line, found=encoding_name(decoded.encoding))

    def open_zip(self, file: File) -> Folder | None:
        """The zip as a folder that is named by its stem and has the zip's own path."""
        try:
            tree = self.holdings.open_zip(file)
        except Refused as refused:
            self.fault(refused.fault, file.path)
            return None
        self.report_tree(tree)
        self._report_password(file, tree.root)
        return tree.root

    def _report_password(self, file: File, root: Folder) -> None:
        """One password locks many entries, and is one fault."""
        locked = [f.path for f in root.all_files() if isinstance(f.source, ZipMember) and f.source.encrypted]
        if len(locked) > 1:
            self.report("zip.encrypted", file)
            self._locked.update(locked)

    def report_tree(self, tree: Tree) -> None:
        for fault in tree.faults:
            self.fault(fault, tree.root.path)

    # Content

    def content(self, file: File, role: str = "content", *, stated_format: str | None = None) -> RecordFile:
        """Have a content file checked for its role in the pack. Its findings and digest follow later."""
        if file.size:
            self.holdings.examine(file, self.pack.roles.get(role, _ANY_CONTENT), stated_format)
        else:
            self.report("file.empty", file)
        self.ran("content-complete")
        return RecordFile(file.path, file.size)

    def contents(self, files: Iterable[File], role: str = "content") -> tuple[RecordFile, ...]:
        return tuple([self.content(file, role) for file in files])

    def want_digest(self, file: File, algorithm: str) -> None:
        """Ask for a digest beyond the pack's `digests`, before the file is read."""
        self.holdings.want_digest(file, algorithm)

    def digest(self, file: File, algorithm: str) -> str | None:
        """Lower-case hex, or None if the file is damaged. It waits, so call it from `later`."""
        return self.holdings.digest(file, algorithm)

    def format_of(self, file: File) -> str | None:
        """What a content file's bytes are, if that is known. It waits, so call it from `later`."""
        return self.holdings.result(file).format

    def later(self, step: Callable[[], None]) -> None:
        """Put off a step that needs results until every file has been started on."""
        self._later.append((self._scope, step))

    def finish(self) -> None:
        """Read whatever is still unread, and take in all the results."""
        if not self.pack.id and self.holdings.count > _MOST_READ_UNRECOGNISED:
            self.holdings.leave_unread()
        self.holdings.examine_rest({draft.path for draft in self.drafts})
        for scope, step in self._later:
            with self.about(scope):
                step()
        for file, result in self.holdings.results():
            for fault in result.faults:
                self.fault(fault, file.path)
            self.done.update(result.ran)
            for item, reason in result.skipped:
                self.skip(item, reason)
