"""The receiving desk of a Chinese archive: `shoudang.check(path)` judges one drop."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shoudang.checking import check
    from shoudang.errors import CannotCheck, ConfigurationError, ShoudangError
    from shoudang.findings import Finding
    from shoudang.limits import Limits
    from shoudang.options import Options
    from shoudang.records import Record
    from shoudang.report import Package, Report

__version__ = "0.1.0"
__all__ = [
    "CannotCheck",
    "ConfigurationError",
    "Finding",
    "Limits",
    "Options",
    "Package",
    "Record",
    "Report",
    "ShoudangError",
    "check",
]

# Loaded on first use, so that `shoudang --help` and the probe processes start quickly.
_MODULES = {
    "CannotCheck": "errors",
    "ConfigurationError": "errors",
    "Finding": "findings",
    "Limits": "limits",
    "Options": "options",
    "Package": "report",
    "Record": "records",
    "Report": "report",
    "ShoudangError": "errors",
    "check": "checking",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
