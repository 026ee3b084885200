"""A PDF's signatures: each is intact, and the last one covers the whole file."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from pikepdf import Array, Dictionary, Object, Pdf, String

from shoudang.checks.formats.subject import Subject
from shoudang.checks.seals.algorithms import Unverifiable
from shoudang.checks.seals.cms import verify_signed_data
from shoudang.checks.seals.signature import Broken, Signature, judge, time_of
from shoudang.reading.zipmember import CHUNK


def check_signatures(subject: Subject, pdf: Pdf, holders: list[Object]) -> None:
    """`holders` are the objects that are, or have within them, a dictionary with a ByteRange."""
    values = sorted(_signature_values(pdf, holders), key=_end_of)
    intact = False
    for number, value in enumerate(values, 1):
        signature = Signature(number, time_of(str(value.get("/M", ""))))
        intact = judge(subject, signature, partial(_verify, subject, value, signature))
    added = subject.source.size - _end_of(values[-1]) if intact else 0
    if added > 16 or subject.read(-added, added).strip():
        subject.withdraw_flaw("trailing-bytes")
        subject.note("seal.appended", count=added)


def _signature_values(pdf: Pdf, holders: list[Object]) -> Iterator[Dictionary]:
    # Adobe's own signature, which switches on features of its reader, vouches for nothing in a record.
    permissions = pdf.Root.get("/Perms")
    rights = [permissions.get(key) for key in ("/UR", "/UR3")] if isinstance(permissions, Dictionary) else []
    seen = {right.unparse(resolved=True) for right in rights if isinstance(right, Dictionary)}
    waiting = list(holders)
    while waiting:
        item = waiting.pop()
        if isinstance(item, Dictionary) and "/ByteRange" in item:
            if (text := item.unparse(resolved=True)) not in seen:
                seen.add(text)
                yield item
            continue
        inner = item.values() if isinstance(item, Dictionary) else item.as_list()
        waiting += (i for i in inner if isinstance(i, Dictionary | Array) and not i.is_indirect)


def _range_of(value: Dictionary) -> list[int]:
    numbers = value.get("/ByteRange")
    found = list(numbers.as_list()) if isinstance(numbers, Array) else []
    return [int(n) for n in found if isinstance(n, int) and n >= 0] if len(found) == 4 else []


def _end_of(value: Dictionary) -> int:
    return sum(_range_of(value)[2:])


def _verify(subject: Subject, value: Dictionary, signature: Signature) -> None:
    contents, numbers = value.get("/Contents"), _range_of(value)
    if not isinstance(contents, String) or not any(signed_data := bytes(contents)):
        raise Unverifiable("blank")
    if len(numbers) != 4:
        raise Unverifiable("unreadable")
    start, gap, resumes, length = numbers
    # The one stretch that is left unsigned must be the signature itself.
    in_place = start == 0 and gap < resumes and resumes + length <= subject.source.size
    in_place = in_place and resumes - gap <= 3 * len(signed_data) + 16
    in_place = in_place and _unhexed(subject.read(gap, resumes - gap)) == signed_data
    try:
        if (kind := str(value.get("/SubFilter", ""))) == "/adbe.x509.rsa_sha1":
            raise Unverifiable("method", method=kind[1:])
        verify_signed_data(signed_data, partial(_stretches, subject, (0, gap), (resumes, length)), signature)
    except (Unverifiable, ValueError):
        if in_place:
            raise
    if not in_place:
        raise Broken("range")


def _unhexed(text: bytes) -> bytes | None:
    try:
        return bytes.fromhex(text.strip().strip(b"<>").decode())
    except ValueError:
        return None


def _stretches(subject: Subject, *stretches: tuple[int, int]) -> Iterator[bytes]:
    with subject.source.open() as stream:
        for start, left in stretches:
            stream.seek(min(start, subject.source.size))
            while left and (chunk := stream.read(min(left, CHUNK))):
                left -= len(chunk)
                yield chunk
