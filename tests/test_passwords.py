import subprocess

import pytest

from shoudang.passwords import hash_password, is_password_hash, verify_password
from tests.daemons import SHOUDANG


def passwd(data):
    return subprocess.run([*SHOUDANG, "passwd"], input=data, capture_output=True)


def test_only_the_password_fits_its_hash_even_once_it_is_remembered():
    first, second = hash_password("档案 a"), hash_password("档案 a")
    assert first != second
    assert verify_password("档案 a", first)
    assert verify_password("档案 ａ", first)
    assert not verify_password("档案 b", first)
    assert not verify_password("档案 a", hash_password("other"))
    assert not verify_password("档案 a", None)


@pytest.mark.parametrize("cost", ["30:8:5", "14:800:5", "14:8:500", "4:8:5"])
def test_a_hash_cannot_ask_for_any_cost(cost):
    assert is_password_hash(f"scrypt:14:8:5:{'0' * 32}:{'0' * 64}")
    assert not is_password_hash(f"scrypt:{cost}:{'0' * 32}:{'0' * 64}")


@pytest.mark.parametrize(
    "data", ["收档 pass ".encode(), "\ufeff收档 pass \r\n".encode(), "收档 pass \n".encode("gbk")]
)
def test_passwd_prints_only_the_hash_of_the_line_however_it_was_saved(data):
    [line] = passwd(data).stdout.decode().splitlines()
    assert verify_password("收档 pass ", line)


@pytest.mark.parametrize("data", [b"\n", b"x" * 10_000])
def test_passwd_refuses_an_empty_or_endless_password(data):
    done = passwd(data)
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"1 to 1024 characters" in done.stderr
