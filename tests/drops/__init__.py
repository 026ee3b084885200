"""Drops made in memory. A test builds a valid one, changes one thing, and looks at the report."""

import io
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

import shoudang


class _WindowsEntry(zipfile.ZipInfo):
    def _encodeFilenameFlags(self):
        return self.filename.encode("gb18030"), self.flag_bits


def zip_of(files, *, gbk=False, method=zipfile.ZIP_DEFLATED):
    """A zip's bytes. With `gbk` its names are unflagged GBK, as Chinese Windows writes them."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for path, data in files.items():
            entry = _WindowsEntry(path) if gbk else zipfile.ZipInfo(path)
            archive.writestr(entry, data, method)
    return stream.getvalue()


def element(name, body, **attributes):
    """XML text. A dict is one child a key (None leaves it out), and a list is ready-made children."""
    if isinstance(body, dict):
        body = [element(key, value) for key, value in body.items() if value is not None]
    inner = "\n" + "".join(body) if isinstance(body, list) else escape(str(body))
    spelled = "".join(f' {key}="{escape(value, {chr(34): "&quot;"})}"' for key, value in attributes.items())
    return f"<{name}{spelled}>{inner}</{name}>\n"


def document(root, body, **attributes):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{element(root, body, **attributes)}'.encode()


def inside(folder, files):
    return {f"{folder}/{path}": data for path, data in files.items()}


@dataclass(frozen=True)
class Made:
    """`files` holds each path from the drop's name down, and any sidecars. Every change gives a copy.

    Methods name a file by the end of its path, and take the first that fits.
    """

    name: str
    files: dict

    @classmethod
    def folder(cls, name, files):
        return cls(name, inside(name, files))

    def path(self, ending):
        return next(path for path in self.files if path.endswith(ending))

    def __getitem__(self, ending):
        return self.files[self.path(ending)]

    def plus(self, path, data):
        """With a file at this path below the drop's folder."""
        return Made(self.name, self.files | {f"{self.name}/{path}": data})

    def beside(self, ending, name, data):
        folder, slash, _ = self.path(ending).rpartition("/")
        return Made(self.name, self.files | {folder + slash + name: data})

    def holding(self, ending, data):
        return Made(self.name, self.files | {self.path(ending): data})

    def replacing(self, ending, old, new, count=1):
        assert old.encode() in self[ending], f"{old} is not in {ending}"
        return self.holding(ending, self[ending].replace(old.encode(), new.encode(), count))

    def encoded(self, ending, encoding):
        return self.holding(ending, self[ending].decode().encode(encoding))

    def without(self, part):
        """Without every file whose path holds this text."""
        assert any(part in path for path in self.files), f"no path holds {part}"
        return Made(self.name, {path: data for path, data in self.files.items() if part not in path})

    def renamed(self, old, new):
        assert any(old in path for path in self.files), f"no path holds {old}"
        return Made(self.name.replace(old, new), {p.replace(old, new): d for p, d in self.files.items()})

    def zipped(self, *, top=True, gbk=False, separator="/", name=None):
        paths = {path if top else path.partition("/")[2]: data for path, data in self.files.items()}
        name = name or f"{self.name}.zip"
        return Made(name, {name: zip_of({p.replace("/", separator): d for p, d in paths.items()}, gbk=gbk)})

    def write(self, folder):
        for path, data in self.files.items():
            target = Path(folder, path)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(data)
        return Path(folder, self.name)

    def check(self, **options):
        with tempfile.TemporaryDirectory() as folder:
            return shoudang.check(self.write(folder), **options)


class Sample(NamedTuple):
    """A drop for `sample_hotfolders`. Its key begins with its verdict: `good-`, `bad-` or `mixed-`."""

    made: Made
    shows: str


def rules_of(report, severity="error"):
    return [finding.rule for finding in report.findings if finding.severity == severity]


def the(report, rule):
    """The one finding of this rule."""
    found = [finding for finding in report.findings if finding.rule == rule]
    assert len(found) == 1, [(finding.rule, finding.path, finding.message) for finding in report.findings]
    return found[0]


def only_error(report, rule, verdict="rejected"):
    """The report's single error, which must be of this rule."""
    assert rules_of(report) == [rule], [(f.rule, f.path, f.message) for f in report.findings]
    assert report.verdict == verdict
    return the(report, rule)


def only_warning(report, rule):
    """The single warning of an accepted drop, which must be of this rule."""
    assert (rules_of(report), rules_of(report, "warning")) == ([], [rule]), report.findings
    assert report.verdict == "accepted"
    return the(report, rule)


def assert_clean(report):
    assert [(f.rule, f.path, f.message) for f in report.findings if f.severity != "info"] == []
    assert report.verdict == "accepted"
