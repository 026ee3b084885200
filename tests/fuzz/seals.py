"""The fuzz target for OFD seals: any bytes as the signed value, or as Signature.xml."""

from functools import cache

from shoudang.checks.formats.opening import run_checker
from shoudang.checks.formats.subject import Subject, Unpacking
from shoudang.checks.jobs import Settings
from shoudang.limits import Limits
from shoudang.reading.memory import InMemory
from tests.content import members, rezipped
from tests.content.ofd import DESCRIPTION, VALUE, seal, sealed
from tests.content.signing import authority, clerk, sm2_signed_data, sm3

_sealed = cache(sealed)


def ofd_seal(data):
    """Whatever it holds, a seal gets one finding, and one for another Signature.xml is never intact."""
    part = DESCRIPTION if data.startswith(b"<") else VALUE
    settings = Settings(Limits(), True, None, 1, (authority().certificate,), None)
    source = InMemory(rezipped(_sealed(), {part: data}))
    subject = Subject(source, "a.ofd", "zip", "ofd", settings, Unpacking(source.size))
    run_checker(subject)
    (fault,) = subject.faults
    assert fault.rule != "seal.intact" or part == VALUE or data == members(_sealed())[DESCRIPTION]


def seal_seeds():
    described = members(_sealed())[DESCRIPTION]
    return [
        described,
        seal(described),
        seal(described, version=1),
        clerk().sign(described),
        sm2_signed_data(clerk(), described),
        sm2_signed_data(clerk(), described, attributes=False, enclosed=sm3(described)),
    ]
