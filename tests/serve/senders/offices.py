"""An archive with its ports open, and the offices that send to it.

`forest` (J0217) has a password and the tests' own address. `weather` (J0305) has only a password.
"""

import ftplib
import io
import itertools
import subprocess
from contextlib import contextmanager
from functools import cache

import httpx
import requests
import zeep

from shoudang.passwords import hash_password
from tests.daemons import VERDICTS, Home
from tests.drops import henan_ygd
from tests.needs import program, wait_for

PASSWORD = "correct horse"
PRE_ARCHIVE, TRANSFER = "hnArchiveService", "hnYjjsArchiveService"

_serials = itertools.count(100)


@cache
def password_hash():
    return hash_password(PASSWORD)


def configuration(*, ftp="", http="", inbox="", more=""):
    """`ftp=None` leaves that table out."""
    ftp = "" if ftp is None else f'[ftp]\nlisten = "127.0.0.1:0"\ninbox = "oa"\n{ftp}'
    return f"""
[[inbox]]
name = "oa"
path = "inbox"
{inbox}
[http]
listen = "127.0.0.1:0"
{http}
{ftp}
[[sender]]
name = "forest"
password_hash = "{password_hash()}"
fonds = ["J0217"]
addresses = ["127.0.0.1"]
[[sender]]
name = "weather"
password_hash = "{password_hash()}"
fonds = ["J0305"]
{more}
"""


class Parcel:
    """A zip that no other test sends, unless it is given the same serial."""

    def __init__(self, made=None, *, good=True, serial=None, fonds="J0217", folder=None):
        self.serial = serial or next(_serials)
        made = made or henan_ygd.package(serial=self.serial, fonds=fonds)
        zipped = (made if good else made.without("过程信息")).zipped()
        self.id, self.name, self.data, self.fonds = made.name, zipped.name, zipped[".zip"], folder or fonds
        self.path = f"/{self.fonds}/2024/{self.name}"

    def posted(self, **changes):
        size = str(len(self.data) // 1024)
        stated = {"sendId": self.id, "packageName": self.id, "packagePath": self.path, "sendPerson": "林小舟"}
        return stated | {"dateSize": size, "fondsCode": self.fonds} | changes


class Archive:
    def __init__(self, home):
        self.home = home
        self.start()

    def start(self):
        self.daemon = self.home.start()
        self.url = self.daemon.wait("http.listening")[0]["url"]
        for event in self.daemon.events("ftp.listening"):
            self.ftp_port = int(event["address"].rpartition(":")[2])

    def connect(self, kind=ftplib.FTP, **keywords):
        client = kind(timeout=60, **keywords)
        client.connect("127.0.0.1", self.ftp_port)
        return client

    def ftp(self, sender="forest", **keywords):
        client = self.connect(**keywords)
        client.login(sender, PASSWORD)
        return client

    def upload(self, parcel, sender="forest"):
        with self.ftp(sender) as client:
            store(client, parcel.path, parcel.data)

    def soap(self, service=PRE_ARCHIVE, version=11, sender=None):
        session = requests.Session()
        session.trust_env, session.auth = False, sender and (sender, PASSWORD)
        transport = zeep.Transport(session=session)
        client = zeep.Client(f"{self.url}/szdas/services/{service}?wsdl", transport=transport)
        return client.bind(service, f"{service}Soap{version}")

    def call(self, method, path, sender=None, **keywords):
        url = path if path.startswith("http") else self.url + path
        keywords = {"auth": sender and (sender, PASSWORD), "trust_env": False, "timeout": 120} | keywords
        return httpx.request(method, url, **keywords)

    def verdict(self, name, count=1):
        """The log line of the `count`th drop of this name."""
        return self.daemon.wait(*VERDICTS, drop=name, count=count)[count - 1]

    def let_the_scan_pass(self):
        """Anything that the scan could see has been offered by the time that a later drop has its verdict."""
        parcel = Parcel()
        (self.home.inbox / f".{parcel.name}").write_bytes(parcel.data)
        (self.home.inbox / f".{parcel.name}").rename(self.home.inbox / parcel.name)
        self.verdict(parcel.name)

    def kept(self):
        """The bytes of each file that was set aside."""
        files = (self.home.inbox / ".uploads/replaced").rglob("*")
        return [path.read_bytes() for path in files if path.is_file()]


@contextmanager
def opened(folder, text=None, **keys):
    with Home(
        folder, text or configuration(), **{"patience": 0.3} | {k: v for k, v in keys.items() if v}
    ) as home:
        archive = Archive(home)
        yield archive
        assert not archive.daemon.events("library.message"), archive.daemon.story()


def store(client, path, data, command="STOR", rest=None):
    return client.storbinary(f"{command} {path}", io.BytesIO(data), rest=rest)


def result(service, parcel, send_id=None):
    """The three parts of the answer, once there is a verdict."""

    def answer():
        text = service.getCheckResult(parcel.fonds, send_id or parcel.id)
        return None if text == "检测中;;" else text.split(";")

    return wait_for(answer, "a result")


def curl(*arguments):
    command = [program("curl"), "--silent", "--show-error", "--noproxy", "*", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def certificate(folder):
    """One file with a certificate for 127.0.0.1 and its key."""
    file, key = folder / "server.pem", folder / "server.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=archive"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    command = [program("openssl"), *request.split(), *names, "-keyout", key, "-out", file]
    subprocess.run(command, check=True, capture_output=True)
    file.write_bytes(file.read_bytes() + key.read_bytes())
    return file
