import re
import string
from contextlib import ExitStack
from datetime import date, timedelta

import pytest

from shoudang.serve.console.templating import FOLDER
from shoudang.words import catalogue
from tests.consoles import Client, console_config, page_of, texts
from tests.daemons import Home
from tests.drops import Made, dongguan
from tests.postgres import empty_database

SENDER = '[[sender]]\nname = "水务所"\nfonds = ["073"]\naddresses = ["127.0.0.1"]\n'
GOOD, BAD = dongguan.package(1), dongguan.package(2, M38="普通")
MIXED = dongguan.tree(
    dongguan.package(3, fonds="073", title="汛期 Rota"),
    dongguan.package(4, fonds="073", M38="普通"),
    fonds="073",
)
STRAY = Made("stray.txt", {"stray.txt": b"hello"})


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def site(request, tmp_path_factory):
    with ExitStack() as stack:
        keys = {"database": stack.enter_context(empty_database())} if request.param != "sqlite" else {}
        home = stack.enter_context(
            Home(tmp_path_factory.mktemp("site"), console_config() + SENDER, patience=0, **keys)
        )
        daemon, receipts = home.start(), {}
        for count, made in enumerate((GOOD, BAD, MIXED, STRAY), 1):
            home.drop(made)
            receipts[made.name] = daemon.verdicts(count)[-1]["receipt"]
        yield stack.enter_context(Client(daemon).log_in()), home, receipts
        assert daemon.events("console.failed", "index.unavailable") == []


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({}, [STRAY, MIXED, BAD, GOOD]),
        ({"verdict": "rejected"}, [STRAY, BAD]),
        ({"verdict": "rejected", "spec": "dongguan", "inbox": "inbox"}, [BAD]),
        ({"spec": "none"}, [STRAY]),
        ({"fonds": "073"}, [MIXED]),
        ({"inbox": "other"}, []),
        ({"q": "汛期"}, [MIXED]),
        ({"q": "ｒｏｔａ　汛"}, [MIXED]),
        ({"q": "第2号河段"}, [BAD]),
        ({"q": "期汛"}, []),
        ({"q": "071-2024-D30-0001"}, [GOOD]),
        ({"q": '" OR * NEAR( %\0'}, []),
        ({"q": "%"}, []),
    ],
)
def test_receipts_are_searched_and_filtered(site, query, found):
    assert site[0].names(**query) == [made.name for made in found]


def test_receipts_are_found_by_id_and_by_date(site):
    client, _, receipts = site
    yesterday, tomorrow = (date.today() + timedelta(days) for days in (-1, 1))
    assert client.names(q=receipts[BAD.name]) == [BAD.name]
    assert len(client.names(**{"from": f"{yesterday:%Y/%m/%d}", "to": str(tomorrow)})) == 4
    assert client.names(**{"from": str(tomorrow)}) == []


def test_an_amendment_is_shown_and_found(site):
    client, home, receipts = site
    home.command(
        "amend",
        f"{receipts[GOOD.name]}:1.1",
        "--set",
        "M12=永久",
        "--renumber",
        "--reason",
        "鉴定",
        "--by",
        "赵",
    )
    [line] = texts(page := client.get("/records?q=071-2024-Y-1"), "//tbody/tr")
    assert "071-2024-Y-0001" in line
    assert "永久 sent as: 30年" in texts(client.get(texts(page, "//tbody//a/@href")[0]), "//td")
    assert texts(client.get("/records?q=071-2024-D30-1"), "//tbody/tr") == []
    [by] = texts(client.get("/trail"), "//tbody//a[starts-with(., '赵')]/@href")
    assert texts(client.get(by), "//tbody/tr/td[4]") == ["Records amended"]
    assert texts(client.get("/statistics"), "//*[@id='totals']//strong")[:2] == ["4", "2"]


def test_statistics_by_sender_and_fault(site):
    for span in ("days", "months", "years"):
        page = site[0].get("/statistics", params={"span": span})
        assert texts(page, "//*[@id='senders']//tbody/tr") == [
            "Fonds 071 2 1 50%",
            "Fonds unknown (inbox) 1 1 100%",
            "水务所 1 1 100%",
        ]
        assert texts(page, "//*[@id='faults']//tbody/tr")[0].endswith("field.domain 2")
        assert len(texts(page, "//svg[@class='chart']//rect")) >= 3


@pytest.mark.parametrize("lang", ["zh", "en"])
def test_every_link_leads_somewhere(site, lang):
    client, seen, todo = site[0], set(), ["/"]
    while todo:
        address = todo.pop()
        page = client.get(address, headers={"Accept-Language": lang})
        assert page.status_code == 200, address
        assert texts(page, "/html/@lang")[0][:2] == lang
        links = {str(page.url.join(link)) for link in texts(page, "//a[not(@download or @lang)]/@href")}
        todo += links - seen
        seen |= links
    assert any(link.endswith("/records/0/0") for link in seen)


def test_a_bad_address_gets_a_page_that_says_why(site):
    client, page = site[0], page_of(site[2][GOOD.name])
    for address, status in {
        "/receipts?from=2026-02-30": 400,
        "/receipts?before=-1": 400,
        f"/trail?before={'9' * 30}": 400,
        f"/records?q={'x' * 201}": 400,
        "/receipts/%00": 404,
        page[:30]: 404,
        f"{page}/records/0/{'9' * 30}": 404,
        f"{page}/records/7/7": 404,
        f"{page}/report.exe": 404,
    }.items():
        answer = client.get(address)
        assert (answer.status_code, len(texts(answer, "//*[@role='alert']"))) == (status, 1), address
    for address in (
        f"{page}/records?skip={'9' * 18}",
        f"/trail?before={'9' * 18}&receipt=%00",
        "/trail?actor=%ff",
    ):
        assert client.get(address).status_code == 200, address


def test_every_phrase_that_is_named_exists_with_the_same_blanks_in_both_languages():
    phrases, sources = catalogue("console")["phrase"], [*FOLDER.glob("*.py"), *FOLDER.glob("templates/*")]
    text = "".join(path.read_text() for path in sources)
    assert set(re.findall(r'(?:say\(|Problem\(\d+, )"([\w-]*\w)"[,)]', text)) <= phrases.keys()
    for key, words in phrases.items():
        zh, en = (
            {part[1] for part in string.Formatter().parse(words[lang]) if part[1]} for lang in ("zh", "en")
        )
        assert zh == en, key
