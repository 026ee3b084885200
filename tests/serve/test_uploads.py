import asyncio
import os

import pytest

from shoudang.serve.uploads import UploadRefused, remove_abandoned, store_upload
from tests.daemons import files_under


def store(inbox, path, *chunks, limit=100, **options):
    async def stream():
        for chunk in chunks:
            yield chunk() if callable(chunk) else chunk

    return asyncio.run(store_upload(inbox, path, stream(), limit=limit, **options))


def refusal(*arguments, **options):
    with pytest.raises(UploadRefused) as caught:
        store(*arguments, **options)
    return caught.value.reason


def test_it_is_out_of_sight_until_it_is_whole(tmp_path):
    def look():
        assert [name[0] for name in os.listdir(tmp_path)] == ["."]
        return b"b"

    assert store(tmp_path, "J1/2024/甲.zip", b"a", look, limit=2).size == 2
    assert files_under(tmp_path) == {"J1/2024/甲.zip": b"ab", "J1/2024/甲.zip.done": b""}


@pytest.mark.parametrize(
    "path",
    [
        "",
        "../a",
        "/a",
        "a//b",
        ".a",
        "a\\b",
        "a\0",
        "a\n",
        "a\udc80",
        "a.part",
        "a.DONE",
        "Thumbs.db",
        "档" * 90,
    ],
)
def test_a_name_that_is_no_drop_is_refused(tmp_path, path):
    assert refusal(tmp_path, path, b"a") == "name"
    assert os.listdir(tmp_path) == []


def test_nothing_is_kept_of_what_is_refused(tmp_path):
    assert refusal(tmp_path, "a", b"a", b"b", limit=1) == "too-large"
    assert refusal(tmp_path, "a") == "empty"
    assert refusal(tmp_path, "a", b"a", sha256="0" * 64) == "digest"
    assert os.listdir(tmp_path) == []


def test_a_file_that_came_meanwhile_is_not_replaced(tmp_path):
    assert refusal(tmp_path, "a", lambda: b"x" * (tmp_path / "a").write_bytes(b"first")) == "exists"
    assert files_under(tmp_path) == {"a": b"first"}


def test_a_link_in_the_inbox_is_not_followed(tmp_path):
    for name in ("inbox", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "inbox/J1").symlink_to(tmp_path / "elsewhere")
    assert refusal(tmp_path / "inbox", "J1/a.zip", b"a") == "name"
    assert files_under(tmp_path) == {}


def test_only_our_own_old_drafts_are_swept(tmp_path):
    old, recent, foreign = f".upload-{'a' * 16}", f".upload-{'b' * 16}", ".upload-notes"
    for name in (old, recent, foreign):
        (tmp_path / name).touch()
    for name in (old, foreign):
        os.utime(tmp_path / name, (0, 0))
    remove_abandoned(tmp_path)
    assert set(os.listdir(tmp_path)) == {recent, foreign}
