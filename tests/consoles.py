"""A daemon's console, as a client without a browser sees it."""

from functools import cache
from urllib.parse import quote

import httpx
from lxml import html
from prometheus_client.parser import text_string_to_metric_families

from shoudang.passwords import hash_password

PASSWORD = "档案 correct horse"
ARCHIVIST, VIEWER = "lin", "访客"


@cache
def _hash():
    return hash_password(PASSWORD)


def user(name, role):
    return f'[[user]]\nname = "{name}"\nrole = "{role}"\npassword_hash = "{_hash()}"\n'


def console_config(http="", users=((ARCHIVIST, "archivist"), (VIEWER, "viewer"))):
    return f'[http]\nlisten = "127.0.0.1:0"\n{http}\n' + "".join(user(*one) for one in users)


def url_of(daemon):
    return daemon.wait("http.listening")[0]["url"]


def page_of(receipt):
    return f"/receipts/{quote(receipt)}"


def texts(response, path):
    """The text of each element that an XPath finds, with its spaces evened out."""
    found = html.fromstring(response.text).xpath(path)
    return [" ".join((one if isinstance(one, str) else " ".join(one.itertext())).split()) for one in found]


class Client(httpx.Client):
    def __init__(self, daemon, **options):
        headers = {"Accept-Language": "en-GB,en"}
        super().__init__(base_url=url_of(daemon), headers=headers, timeout=120, trust_env=False, **options)

    def __enter__(self):
        return self

    def token(self, page="/"):
        return texts(self.get(page), "//input[@name='csrf']/@value")[0]

    def try_login(self, name=ARCHIVIST, password=PASSWORD, page="/login"):
        return self.post(page, data={"name": name, "password": password, "csrf": self.token("/login")})

    def log_in(self, name=ARCHIVIST):
        assert self.try_login(name).status_code == 303
        return self

    def act(self, address, **fields):
        return self.post(address, data={"csrf": self.token()} | fields)

    def upload(self, files, inbox="inbox", **fields):
        parts = [("file", pair) for pair in files.items()]
        return self.post("/upload", data={"csrf": self.token(), "inbox": inbox} | fields, files=parts)

    def names(self, **query):
        """Of the drops that the list of receipts shows."""
        return texts(self.get("/receipts", params=query).raise_for_status(), "//*[@id='receipts']//td/a")

    def metrics(self):
        """Each sample's value, by its name and the values of its labels."""
        families = text_string_to_metric_families(self.get("/metrics").raise_for_status().text)
        samples = (sample for family in families for sample in family.samples)
        return {(s.name.removeprefix("shoudang_"), *s.labels.values()): s.value for s in samples}
