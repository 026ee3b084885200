import io
import json
import os
import shutil
import zipfile
from urllib.parse import quote

import bagit
import httpx
import pytest

from tests.consoles import page_of, texts
from tests.drops import dongguan

MADE = (
    dongguan.package(1)
    .plus("电子档案/a;b #?&'.html", b"<script>1</script>")
    .plus("large.bin", bytes(3 << 20))
)


def deliver(home, daemon, made=MADE):
    home.drop(made)
    receipt = daemon.verdicts(1)[0]["receipt"]
    return page_of(receipt), home.bags(receipt)[0]


def listed(client, page):
    files = client.get(f"{page}/files")
    return dict(
        zip(texts(files, "//*[@id='files']//a"), texts(files, "//*[@id='files']//a/@href"), strict=True)
    )


def test_files_reports_and_the_whole_bag_come_as_attachments(home, daemon, client, tmp_path):
    page, bag = deliver(home, daemon)
    files = {name: client.get(link) for name, link in listed(client, page).items()}
    assert {name: answer.content for name, answer in files.items()} == MADE.files
    assert {answer.headers["content-type"] for answer in files.values()} == {"application/octet-stream"}
    reports = {kind: client.get(f"{page}/report.{kind}") for kind in ("pdf", "html", "json")}
    assert reports["pdf"].content.startswith(b"%PDF")
    assert "Inspection Report" in reports["html"].text
    assert json.loads(reports["json"].content)["receipt"] == bag.name
    whole = client.get(f"{page}/{bag.parent.name}.zip")
    zipfile.ZipFile(io.BytesIO(whole.content)).extractall(tmp_path / "out")
    bagit.Bag(str(tmp_path / "out" / bag.name)).validate()
    for answer in (*files.values(), *reports.values(), whole):
        assert answer.headers["content-disposition"].startswith("attachment;")
        assert "sandbox" in answer.headers["content-security-policy"]
    assert len(daemon.events("console.download", receipt=bag.name)) == len(files) + 1


def test_nothing_outside_the_manifest_and_nothing_changed_is_served(home, daemon, client):
    page, bag = deliver(home, daemon)
    links, side = listed(client, page), bag.parent.name
    (bag / "data/unlisted").write_text("x")
    for path in ("data/unlisted", "data", "../../shoudang.toml", str(home.path / "shoudang.toml"), "\0"):
        assert client.get(f"{page}/{side}/{quote(path, safe='')}").status_code == 404, path
    assert client.get(f"{page}/%2E%2E/shoudang.toml").status_code == 404
    linked, changed, large = (MADE.path(ending) for ending in (".docx", ".pdf", "large.bin"))
    (bag / "data" / linked).unlink()
    (bag / "data" / linked).symlink_to(home.path / "shoudang.toml")
    (bag / "data" / changed).write_bytes(b"other")
    (bag / "data" / large).write_bytes(b"1" * (3 << 20))
    assert [client.get(links[path]).status_code for path in (linked, changed)] == [503, 503]
    with pytest.raises(httpx.RemoteProtocolError):
        client.get(links[large])
    assert len(daemon.wait("console.failed", count=3)) == 3
    shutil.rmtree(bag)
    assert "no longer in its place" in texts(client.get(page), "//*[@role='alert']")[0]
    assert client.get(f"{page}/report.pdf").status_code == 410


def test_a_tar_gives_its_plain_files_and_never_what_a_link_points_at(home, daemon, client, tmp_path):
    made = dongguan.package(1)
    folder = made.write(tmp_path / "draft")
    (folder / "link").symlink_to(home.path / "shoudang.toml")
    (folder / os.fsdecode("附件.txt".encode("gbk"))).write_bytes(b"gbk")
    folder.rename(home.inbox / folder.name)
    page = page_of(daemon.verdicts(1)[0]["receipt"])
    links = listed(client, page)
    tar = links.pop("shoudang-received.tar")
    wanted = made.files | {f"{made.name}/附件.txt": b"gbk"}
    assert {name: client.get(link).content for name, link in links.items()} == wanted
    answers = [client.get(tar, params={"member": number}) for number in range(12)]
    assert sum(answer.is_success for answer in answers) == len(wanted)
