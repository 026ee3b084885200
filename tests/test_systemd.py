"""The files in systemd/, as systemd's own tools read them."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from shoudang.config import load_config
from tests.needs import program, unavailable

FOLDER = Path(__file__).parents[1] / "systemd"
UNITS = sorted(FOLDER.glob("*.service"))


def run(name, *words):
    done = subprocess.run([program(name), *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.parametrize("unit", UNITS, ids=lambda path: path.name)
def test_a_unit_is_valid_and_hardened(tmp_path, unit):
    here = tmp_path / unit.name
    here.write_text(unit.read_text().replace("/opt/shoudang/bin/shoudang", sys.executable))
    assert unit.name not in run("systemd-analyze", "verify", "--recursive-errors=no", here).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", here)


def test_the_example_configuration_uses_the_folders_that_are_made_for_it(tmp_path):
    if os.getuid():
        unavailable("giving folders away needs root")
    (tmp_path / "etc").mkdir()
    run("systemd-sysusers", f"--root={tmp_path}", FOLDER / "shoudang.sysusers")
    # An ACL's names are looked up on this machine, not under the root.
    lines = (FOLDER / "shoudang.tmpfiles").read_text().replace(":shoudang:", ":1:")
    (tmp_path / "shoudang.conf").write_text(lines)
    assert run("systemd-tmpfiles", "--create", f"--root={tmp_path}", tmp_path / "shoudang.conf").stderr == ""
    config = load_config(FOLDER / "shoudang.toml")
    folders = (config.accepted, config.rejected, config.state, config.inboxes[0].path)
    made = [(tmp_path / folder.relative_to("/")).stat() for folder in folders]
    assert [stat.S_IMODE(status.st_mode) for status in made] == [0o750, 0o750, 0o750, 0o3770]
    assert len({status.st_uid for status in made} - {0}) == 1
