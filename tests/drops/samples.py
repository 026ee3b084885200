"""Writes `sample_hotfolders` from each module here that has `samples()`. Run by `make samples`."""

import pkgutil
import shutil
import sys
from importlib import import_module
from pathlib import Path

import tests.drops

FOLDER = Path(__file__).parents[2] / "sample_hotfolders"
HEAD = """# Samples

Each folder holds one drop, and its name begins with the verdict: `good` is accepted, `bad` is
rejected, and `mixed` is a batch that is split. All names in them are invented. `shoudang demo` runs
the daemon on a copy of them, and `make samples` writes them and this page from `tests/drops`.

| Folder | Drop | Shows |
|---|---|---|
"""


def all_samples():
    """By folder, such as `dongguan/good-tree`."""
    names = [module.name for module in pkgutil.iter_modules(tests.drops.__path__) if module.name != "samples"]
    makers = {name: getattr(import_module(f"tests.drops.{name}"), "samples", dict) for name in names}
    return {
        f"{name.replace('_', '-')}/{key}": s for name, make in makers.items() for key, s in make().items()
    }


def index(samples):
    return HEAD + "".join(f"| `{key}` | `{s.made.name}` | {s.shows} |\n" for key, s in samples.items())


def main(groups):
    """Write these groups, such as `dongguan`, or all."""
    samples = all_samples()
    for group in groups or {key.partition("/")[0] for key in samples}:
        shutil.rmtree(FOLDER / group, ignore_errors=True)
        for key, sample in samples.items():
            if key.startswith(f"{group}/"):
                sample.made.write(FOLDER / key)
    (FOLDER / "README.md").write_text(index(samples), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
