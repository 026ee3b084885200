"""Offline import: an archivist's files go into an inbox, and are judged like any other drop."""

from __future__ import annotations

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from shoudang.config import Inbox
from shoudang.ledger import trail
from shoudang.log import log
from shoudang.serve.console.actions import chosen_inbox
from shoudang.serve.console.parts import Part, Parts
from shoudang.serve.console.templating import size_text
from shoudang.serve.console.visit import Problem, Visit
from shoudang.serve.uploads import UploadRefused, Uploads

MOST_FILES = 1000
_MOST_FIELDS = 10
_FORM_BYTES = 1 << 20
"""What a form may take besides its files."""


def show(visit: Visit) -> Response:
    if not visit.may_act:
        raise Problem(403, "viewer-only")
    return visit.page("upload")


async def receive(visit: Visit) -> Response:
    limit = visit.settings.max_upload_bytes
    if int(visit.request.headers.get("content-length", 0)) > limit + _FORM_BYTES:
        raise Problem(413, "upload-too-large", limit=size_text(limit))
    parts = Parts(visit.request)
    part = await _read_fields(visit, parts)
    visit.check_token(visit.logged_in.csrf)
    inbox = chosen_inbox(visit)
    with Uploads(inbox.path, limit) as uploads:
        try:
            while part and part.file_name:
                if len(uploads.stored) == MOST_FILES:
                    raise Problem(413, "upload-too-many", most=MOST_FILES)
                if "/" in (name := part.file_name):
                    raise UploadRefused("name", name)
                await uploads.receive(name, parts.chunks())
                part = await parts.next()
            if part or not uploads.stored:
                raise Problem(400, "upload-nothing")
            await run_in_threadpool(_publish, visit, inbox, uploads)
        except UploadRefused as error:
            raise Problem(
                error.status, f"upload-{error.reason}", name=name, limit=size_text(limit)
            ) from error
    names = [stored.path for stored in uploads.stored]
    return visit.go(
        "/", "uploaded-scheduled" if inbox.schedule else "uploaded", names=names[:5], inbox=inbox.name
    )


async def _read_fields(visit: Visit, parts: Parts) -> Part | None:
    """Returns the first file. The fields come before it, so nothing is stored on a forged form."""
    for _ in range(_MOST_FIELDS):
        part = await parts.next()
        if part is None or part.file_name is not None:
            return part
        visit.form[part.name] = await parts.text()
    raise Problem(400, "bad-form")


def _publish(visit: Visit, inbox: Inbox, uploads: Uploads) -> None:
    """The trail comes first, so that no drop can enter without its uploader's name."""
    about = [
        {"inbox": inbox.name, "path": s.path, "bytes": s.size, "sha256": s.sha256} for s in uploads.stored
    ]
    with visit.desk.ledger.writing() as connection:
        for detail in about:
            trail.append(connection, "drop.upload", actor=visit.user, receipt=None, at=None, **detail)
    # Several files may be one drop, such as a package and its sidecar, and settle together.
    uploads.publish(done=len(about) == 1)
    for detail in about:
        log.info("console.upload", user=visit.user, **detail)
    visit.site.daemon.wake(inbox.name)
