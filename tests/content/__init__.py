"""Content files made in memory, and the report on a valid drop that holds one."""

import dataclasses
import io
import zipfile

from shoudang.checks.roles import Role
from shoudang.limits import Limits
from shoudang.rulepacks import load_pack
from shoudang.specs import chosen_specs
from tests.drops import dongguan, zip_of


def checked(name, data, *, role=None, limits=None, zipped=False, **options):
    """`role` and `limits` are keywords for `Role` and `Limits`."""
    if role:
        pack = load_pack(chosen_specs(["dongguan"])[0].pack_file)
        options["packs"] = (pack.model_copy(update={"roles": {"content": Role(**role)}}),)
    made = dongguan.package(content={name: data})
    options["limits"] = dataclasses.replace(Limits(), **limits or {})
    return (made.zipped() if zipped else made).check(**options)


def outcomes(report, *items):
    found = {check.id: check.outcome for check in report.checks}
    return [found[item] for item in items]


def format_of(report):
    return report.packages[0].records[0].files[0].format


def members(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def rezipped(archive, changes):
    """With these members added or replaced. None takes one out."""
    return zip_of({name: data for name, data in (members(archive) | changes).items() if data is not None})


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]
