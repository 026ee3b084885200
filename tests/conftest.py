"""Settings for every test, and the proof that each rule has a test that makes it fire."""

import os

import pytest
from hypothesis import HealthCheck, settings

from shoudang.findings import Finding
from shoudang.rules import built_in_rules

os.environ["SHOUDANG_LANG"] = "en"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

FIRED = set()
_init = Finding.__init__


def _noting_init(self, *arguments, **keywords):
    _init(self, *arguments, **keywords)
    FIRED.add(self.rule)


Finding.__init__ = _noting_init


def pytest_addoption(parser):
    parser.addoption("--every-rule", action="store_true", help="fail if some rule fired in no test")


def pytest_make_parametrize_id(val, argname):
    """A file's bytes make a poor name, and may hold a time that differs between xdist's workers."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node, error):
    FIRED.update(getattr(node, "workeroutput", {}).get("fired", ()))


def pytest_sessionfinish(session):
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["fired"] = sorted(FIRED)
    elif session.config.getoption("--every-rule") and session.exitstatus == 0:
        silent = sorted({rule.id for rule in built_in_rules()} - FIRED)
        if silent:
            print(f"\nNo test made these rules fire: {', '.join(silent)}")
            # A test that was skipped for want of a service may be the one that would have.
            if not session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped"):
                session.exitstatus = 1
