from selenium.common.exceptions import WebDriverException

from tests.browser import chromium
from tests.consoles import ARCHIVIST, PASSWORD, url_of
from tests.drops import dongguan
from tests.needs import wait_for

TITLE = """<img src=x id=planted onerror="document.title='run'"><b id=planted>通知"""


class Tab:
    def __init__(self, driver):
        self.driver = driver

    def find(self, selector):
        return wait_for(lambda: self.driver.find_elements("css selector", selector), selector)[0]

    def follow(self, text):
        wait_for(lambda: self.driver.find_elements("link text", text), text)[0].click()

    def shows(self, text):
        """As text: no element of the sender's is ever on the page."""
        wait_for(lambda: text in self._text(), text)
        assert self.driver.find_elements("id", "planted") == []

    def _text(self):
        try:
            return self.driver.find_element("tag name", "body").text
        except WebDriverException:  # the page is being replaced
            return ""


def test_an_archivist_imports_waives_and_finds_a_package_whose_title_is_html(daemon, tmp_path):
    made = dongguan.package(1, M22=TITLE, M38="<i id=planted>").zipped(name="<b id=planted>包.zip")
    with chromium(tmp_path / "downloads") as driver:
        tab = Tab(driver)
        driver.get(f"{url_of(daemon)}/upload")
        tab.find("[name=name]").send_keys(ARCHIVIST)
        tab.find("[name=password]").send_keys(PASSWORD + "\n")
        tab.find("[type=file]").send_keys(str(made.write(tmp_path)))
        tab.find("main button").click()
        daemon.verdicts(1)
        driver.get(f"{url_of(daemon)}/receipts?lang=en")
        tab.follow(made.name)
        tab.shows('"<i id=planted>"')
        tab.find("#actions summary").click()
        tab.find("textarea").send_keys(TITLE)
        tab.find("button.grave").click()
        tab.shows(f"Reason: {TITLE}")
        tab.follow("Report as PDF")
        [pdf] = wait_for(lambda: list((tmp_path / "downloads").glob("*.pdf")), "the download")
        assert pdf.read_bytes().startswith(b"%PDF")
        tab.follow("Audit trail")
        tab.shows("Waiver granted")
        tab.follow("Records")
        tab.find("[name=q]").send_keys(TITLE + "\n")
        tab.shows("Clear")
        assert tab.find("[name=q]").get_attribute("value") == TITLE
        tab.follow(TITLE)
        tab.shows("Metadata")
        tab.follow("中文")
        tab.shows("元数据")
        tab.follow("统计")
        tab.shows("最常见的问题")
        assert tab.find(".top").value_of_css_property("background-color") == "rgba(31, 42, 55, 1)"
        tab.find(".who button").click()
        tab.find("[name=password]")
        assert driver.get_log("browser") == []
