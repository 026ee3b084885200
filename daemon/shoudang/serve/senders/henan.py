"""The two services of chapter 4 of Henan's specification, and the address of their reports."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

from jinja2 import Template
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from shoudang.config.sender import Folder
from shoudang.intake.daemon import Daemon
from shoudang.intake.listing import is_temporary
from shoudang.intake.naming import DONE, is_visible, shown
from shoudang.ledger.sendings import Sending, find_sending
from shoudang.ledger.tables import SentText
from shoudang.log import log
from shoudang.reading.names import fold, split_path
from shoudang.serve.guards import read_body
from shoudang.serve.senders import soap, tracking
from shoudang.serve.senders.downloads import report_response
from shoudang.serve.senders.gate import Gate, Refusal, as_refusals
from shoudang.serve.senders.porch import UNFINISHED, Porch
from shoudang.serve.senders.reach import Caller

LARGEST_REQUEST = 256 << 10
LONGEST_ID = 200
DEEPEST = 8

_POSTED = ("sendId", "packageName", "packagePath", "sendPerson", "dateSize", "fondsCode")
_ASKED = ("fondsCode", "sendId")
SERVICES = {
    "hnArchiveService": {
        "postArchives": (*_POSTED, "unitName", "year", "sourceSystem"),
        "getCheckResult": _ASKED,
    },
    "hnYjjsArchiveService": {"postArchives": _POSTED, "getCheckResult": _ASKED},
}
"""Each operation's parameters, in the text's order and spelling."""


class Henan:
    def __init__(self, daemon: Daemon, gate: Gate) -> None:
        self._daemon, self._gate = daemon, gate
        text = Path(__file__).with_name("service.wsdl").read_text("utf-8")
        self._wsdl = Template(text, autoescape=True, trim_blocks=True, lstrip_blocks=True)

    def routes(self) -> list[Route]:
        services = (
            Route(f"/szdas/services/{name}", partial(self._serve, name), methods=["GET", "POST"])
            for name in SERVICES
        )
        return [*services, Route("/szdas/{receipt}.pdf", self._report)]

    async def _serve(self, service: str, request: Request) -> Response:
        if request.method != "POST":
            return self._describe(service, request)
        content_type = request.headers.get("content-type", "")
        version = soap.version_by_media_type(content_type)
        try:
            with as_refusals(LARGEST_REQUEST):
                data = await read_body(request, LARGEST_REQUEST)
                caller = await self._gate.admit(request)
                version, envelope = await run_in_threadpool(soap.read_envelope, data, content_type)
                call = soap.call_in(version, envelope)
                value = await run_in_threadpool(self._do, service, call, caller, self._gate.origin(request))
        except Refusal as refusal:
            return soap.fault(version, refusal)
        return call.answer(value, self._gate.http.soap_namespace)

    def _describe(self, service: str, request: Request) -> Response:
        """Open to all, since tools fetch it before they are given any credentials."""
        address = f"{self._gate.origin(request)}/szdas/services/{service}"
        namespace, operations = self._gate.http.soap_namespace, SERVICES[service]
        text = self._wsdl.render(service=service, operations=operations, namespace=namespace, address=address)
        return Response(text, media_type="text/xml")

    async def _report(self, request: Request) -> Response:
        try:
            with as_refusals():
                caller = await self._gate.admit(request)
                return await report_response(caller, request.path_params["receipt"], "pdf")
        except Refusal as refusal:
            return PlainTextResponse("\n".join(refusal.words) + "\n", refusal.status, refusal.headers)

    def _do(self, service: str, call: soap.Call, caller: Caller, origin: str) -> str:
        if call.operation not in SERVICES[service]:
            raise Refusal(400, "no-operation")
        stated = call.parameters(SERVICES[service][call.operation])
        if call.operation == "getCheckResult":
            return _check_result(caller, stated, origin)
        outcome = _post(caller, stated)
        about = {"sender": caller.name, "address": caller.address, "fonds": stated["fondsCode"][:LONGEST_ID]}
        about |= {"send_id": stated["sendId"][:LONGEST_ID], "path": stated["packagePath"][: SentText.LONGEST]}
        if isinstance(outcome, str):
            log.warning("sending.refused", **about, reason=outcome)
            return "0"
        log.info("sending.posted", **about)
        _release_if_all_has_come(caller, outcome)
        self._daemon.wake(outcome.inbox)
        return "1"


def _post(caller: Caller, stated: dict[str, str]) -> Sending | str:
    """The sending, or why there is none: the text allows only 0 for an answer, so the log has to say."""
    if not 0 < len(stated["sendId"]) <= LONGEST_ID:
        return f"sendId must have 1 to {LONGEST_ID} characters"
    if any(len(value) > SentText.LONGEST for value in stated.values()):
        return f"a parameter has more than {SentText.LONGEST} characters"
    if not (folder := caller.folder(stated["fondsCode"])):
        return "fondsCode is not a fonds of this sender"
    if not (paths := _spellings(folder, stated["packagePath"])):
        return f"packagePath is not the path of a package below /{folder.fonds}/"
    return tracking.post(caller.desk, folder, stated["sendId"], paths, stated)


def _spellings(folder: Folder, path: str) -> list[str]:
    """The text's own example has a space before the name, which a client may have in its upload too."""
    parts = split_path(path)
    if (
        not 2 <= len(parts) <= DEEPEST
        or fold(parts[0]) != fold(folder.fonds)
        or not all(map(is_visible, parts))
    ):
        return []
    if is_temporary(parts[-1]) or parts[-1].lower().endswith(DONE):
        return []
    as_written = [part for part in re.split(r"[/\\]", path) if part.strip() not in ("", ".")]
    spellings = ([folder.fonds, *parts[1:]], [folder.fonds, *as_written[1:]], parts)
    paths = list(map("/".join, spellings))
    # A short GBK name such as 通知 is also valid UTF-8, and its receipt spells it so.
    return list(dict.fromkeys([shown(os.fsdecode(paths[0].encode("gb18030"))), *paths]))


def _release_if_all_has_come(caller: Caller, sending: Sending) -> None:
    """A zip that is cut short at the sender's own end will never be resumed."""
    porch = Porch(caller.desk.config.inbox(sending.inbox).path)
    with suppress(OSError):  # the sweep tries again
        if (path := tracking.on_disk(porch, sending.path)) and (found := porch.status(UNFINISHED + path)):
            stated = re.match(r"[0-9]+", sending.parameters["dateSize"].replace(",", ""))
            # A kb may be 1000 bytes or 1024, and rounded up.
            if stated is None or int(stated[0]) <= found.st_size / 1000 + 1:
                porch.release(path)


def _check_result(caller: Caller, stated: dict[str, str], origin: str) -> str:
    for name in (name for name, value in stated.items() if not value):
        raise Refusal(400, "parameter-missing", name=name)
    folder, send_id = caller.folder(stated["fondsCode"]), stated["sendId"]
    with caller.desk.ledger.reading() as connection:
        sending = find_sending(connection, folder.fonds, send_id) if folder else None
    if sending is None:
        raise Refusal(400, "unknown-sending", fonds=stated["fondsCode"], id=send_id)
    standing = tracking.standing_of(caller.desk, sending)
    if standing.withdrawn:
        raise Refusal(400, "withdrawn", id=send_id)
    if (row := standing.row) is None:
        return "检测中;;"
    verdict = "通过" if row.verdict == "accepted" else "不通过"
    return f"{verdict};{row.delivered_at.astimezone():%Y-%m-%d};{origin}/szdas/{quote(row.id, safe='')}.pdf"
