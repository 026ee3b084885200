"""Envelopes as other toolkits write them, against stubs made from some other WSDL."""

import pytest
from lxml import etree

from shoudang.ledger.tables.senders import sendings
from tests.serve.senders.offices import PRE_ARCHIVE, Parcel

SOAP_11, SOAP_12 = "http://schemas.xmlsoap.org/soap/envelope/", "http://www.w3.org/2003/05/soap-envelope"
THEIRS = "http://service.example.invalid/"
XSI = "http://www.w3.org/2001/XMLSchema-instance"


def envelope(body, namespace=SOAP_11, header=""):
    return f'<s:Envelope xmlns:s="{namespace}" xmlns:xsi="{XSI}">{header}<s:Body>{body}</s:Body></s:Envelope>'


def fields(pairs, attributes=""):
    return "".join(f"<{name}{attributes}>{value}</{name}>" for name, value in pairs)


def numbered(values, prefix, first=0):
    return [(f"{prefix}{number}", value) for number, value in enumerate(values.values(), first)]


def wrapped(inner, attributes=""):
    return f'<n:postArchives xmlns:n="{THEIRS}"{attributes}>{inner}</n:postArchives>'


def multi_ref(values):
    references = "".join(f'<{name} href="#{name}"/>' for name in values)
    return wrapped(references) + "".join(f'<multiRef id="{k}">{v}</multiRef>' for k, v in values.items())


ENCODED = ' s:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"'
STYLES = {
    "cxf": (lambda v: wrapped(fields(numbered(v, "arg"))), "return"),
    "axis": (lambda v: wrapped(fields(numbered(v, "in"), ' xsi:type="xsd:string"'), ENCODED), "return"),
    "axis-multiref": (multi_ref, "return"),
    "axis2": (lambda v: wrapped(fields(numbered(v, "n:args"))), f"{{{THEIRS}}}return"),
    "jax-rpc": (lambda v: wrapped(fields(numbered(v, "String_", 1))), "return"),
    "dot-net": (
        lambda v: f'<postArchives xmlns="{THEIRS}">{fields(v.items())}</postArchives>',
        f"{{{THEIRS}}}postArchivesResult",
    ),
    "reordered": (
        lambda v: wrapped(fields((k.upper(), f"\n {x} ") for k, x in reversed(v.items()))),
        "return",
    ),
    "unnamed": (lambda v: wrapped(fields(("value", x) for x in v.values())), "return"),
    "bean": (lambda v: wrapped(f"<arg0>{fields(v.items())}<other>x</other></arg0>"), "return"),
}


def send(archive, body, content_type="text/xml", **keywords):
    headers = {"Content-Type": content_type, "SOAPAction": '""'}
    response = archive.call(
        "POST", f"/szdas/services/{PRE_ARCHIVE}", content=body, headers=headers, **keywords
    )
    return response, etree.fromstring(response.content).find("{*}Body")[0]


def stored(archive, send_id):
    [row] = archive.home.rows(sendings.select().where(sendings.c.send_id == send_id))
    return {name: value for name, value in row.parameters.items() if value}


@pytest.fixture(scope="module")
def parcel(scheduled):
    scheduled.upload(sent := Parcel())
    return sent


@pytest.mark.parametrize("style", STYLES)
def test_each_toolkits_way(scheduled, parcel, style):
    write, result_tag = STYLES[style]
    values = parcel.posted(sendId=style)
    _, answer = send(scheduled, envelope(write(values)))
    assert (answer.tag, answer[0].tag, answer[0].text) == (
        f"{{{THEIRS}}}postArchivesResponse",
        result_tag,
        "1",
    )
    assert answer[0].get(f"{{{XSI}}}type") == ("xsd:string" if style == "axis" else None)
    assert stored(scheduled, style) == values


def test_a_null_that_is_left_out_shifts_nothing(scheduled, parcel):
    values = parcel.posted(sendId="null")
    send(scheduled, envelope(wrapped(fields(pair for pair in numbered(values, "arg") if pair[0] != "arg3"))))
    assert stored(scheduled, "null") == {
        name: value for name, value in values.items() if name != "sendPerson"
    }


@pytest.mark.parametrize(
    ("encoding", "declared", "charset"),
    [
        ("gbk", "GBK", "GBK"),
        ("gbk", "GB2312", "utf-8"),
        ("gbk", None, "gbk"),
        ("gbk", "UTF-8", None),
        ("utf-8", None, "GBK"),
        ("utf-8-sig", "UTF-8", None),
        ("utf-16", "UTF-16", "utf-16"),
    ],
)
def test_encodings(scheduled, parcel, encoding, declared, charset):
    values = parcel.posted(sendId=f"{encoding} {declared} {charset}", sendPerson="林镕")
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    body = (declaration + envelope(wrapped(fields(values.items())))).encode(encoding)
    send(scheduled, body, f"text/xml; charset={charset}" if charset else "text/xml")
    assert stored(scheduled, values["sendId"]) == values


def test_mtom_and_soap_12_with_addressing(scheduled, parcel):
    header = (
        '<s:Header><Action xmlns="http://www.w3.org/2005/08/addressing" s:mustUnderstand="1"/></s:Header>'
    )
    inner = envelope(wrapped(fields(parcel.posted(sendId="mtom").items())), SOAP_12, header)
    body = f"--b\r\nContent-Type: application/xop+xml; charset=UTF-8\r\n\r\n{inner}\r\n--b--\r\n"
    response, answer = send(scheduled, body, 'multipart/related; boundary="b"')
    assert (response.headers["content-type"], answer[0].text) == ("application/soap+xml; charset=utf-8", "1")
    assert stored(scheduled, "mtom")["sendPerson"] == "林小舟"


ASKING = "<getCheckResult><fondsCode>J0217</fondsCode><sendId>{}</sendId></getCheckResult>"


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ("", "Client", "not readable XML"),
        (envelope("<open>"), "Client", "not readable XML"),
        (envelope("<a>" * 40 + "</a>" * 40), "Client", "not readable XML"),
        ('<!DOCTYPE a [<!ENTITY e "x">]>' + envelope(ASKING.format("&e;")), "Client", "not readable XML"),
        ("<!DOCTYPE a>" + envelope(ASKING.format("x")), "Client", "no document type"),
        (ASKING.format("x"), "VersionMismatch", "no Envelope"),
        (envelope(""), "Client", "must hold postArchives"),
        (envelope("<deleteArchives/>"), "Client", "must hold postArchives"),
        (envelope(ASKING.format("")), "Client", "sendId is missing"),
        (envelope(ASKING.format("a</sendId><sendId>b")), "Client", "given twice"),
        (envelope(ASKING.format("&lt;b&gt;")), "Client", 'no sendId "<b>"'),
        (envelope("", header='<s:Header><Lock s:mustUnderstand="1"/></s:Header>'), "MustUnderstand", "Lock"),
    ],
)
def test_faults(scheduled, body, code, words):
    response, fault = send(scheduled, body)
    assert (response.status_code, fault.findtext("faultcode")) == (500, f"soap:{code}")
    assert words in fault.findtext("faultstring")


@pytest.mark.parametrize("declaration", ["", '<?xml version="1.0" encoding="UTF-8"?>'])
def test_a_stray_byte_is_refused_and_not_stored_as_another_character(scheduled, parcel, declaration):
    values = parcel.posted(sendId="清淤@通知")
    body = (declaration + envelope(wrapped(fields(values.items())))).encode().replace(b"@", b"\xff")
    response, fault = send(scheduled, body)
    assert (response.status_code, fault.findtext("faultcode")) == (500, "soap:Client")
    assert "0xFF" in fault.findtext("faultstring")


def test_a_fault_in_soap_12(scheduled):
    _, fault = send(scheduled, envelope(ASKING.format("none"), SOAP_12))
    assert (fault.tag, fault.findtext("{*}Code/{*}Value")) == (f"{{{SOAP_12}}}Fault", "soap:Sender")


def test_a_large_request_and_a_wrong_password_keep_their_status(scheduled):
    assert send(scheduled, iter([b" " * 100_000] * 3))[0].status_code == 413
    response, _ = send(scheduled, envelope(ASKING.format("x")), auth=("weather", "guess"))
    assert response.status_code == 401 and response.headers["www-authenticate"].startswith("Basic")
