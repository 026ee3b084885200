"""Fuzzes one target with atheris: `python -m tests.fuzz.run NAME [SECONDS]`. `make fuzz` runs them all."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["shoudang"]):
    from tests.fuzz.targets import TARGETS


def main(name, seconds="60"):
    target, seeds = TARGETS[name]
    corpus = Path("build", "fuzz", name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-timeout=20", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *options], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
