import shutil
from dataclasses import asdict

import pytest

from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.reports import typesetting
from shoudang.reports.outline import outline
from shoudang.reports.typesetting import NoFont, find_font, typeset
from tests.needs import unavailable
from tests.reports.examples import mixed


@pytest.fixture(autouse=True)
def no_named_font(monkeypatch):
    monkeypatch.delenv("SHOUDANG_FONT", raising=False)


def test_pip_alone_brings_a_font_that_prints_the_report():
    font = find_font(system=False)
    assert "noto_cjk_sans_otc" in font.path and not font.bold
    assert b"NotoSansCJKsc" in typeset("report", asdict(outline(mixed(), "zh")), font)


def test_a_font_of_the_system_comes_first():
    faces = find_font().among.fonts()
    if not any(f.family in typesetting.FAMILIES and "noto_cjk_sans_otc" not in f.path for f in faces):
        unavailable("the system has no Chinese font")
    assert "noto_cjk_sans_otc" not in find_font().path


def test_with_no_font_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(typesetting, "FONT_PACKAGE", "absent_font_package")
    with pytest.raises(NoFont, match="pip install noto-cjk-sans-otc"):
        find_font(system=False)


def test_a_font_can_be_named_by_its_file_or_its_family(monkeypatch, tmp_path):
    copy = shutil.copy(find_font(system=False).path, tmp_path / "字体.ttc")
    monkeypatch.setenv("SHOUDANG_FONT", str(copy))
    assert (find_font(system=False).path, find_font(system=False).family) == (str(copy), "Noto Sans CJK SC")
    monkeypatch.setenv("SHOUDANG_FONT", "noto sans cjk tc")
    assert find_font(system=False).family == "Noto Sans CJK TC"


def test_a_named_font_that_is_none_is_refused(monkeypatch, tmp_path):
    (tmp_path / "broken.ttf").write_bytes(b"no font")
    for name in (str(tmp_path / "broken.ttf"), "No Such Family"):
        monkeypatch.setenv("SHOUDANG_FONT", name)
        with pytest.raises(ConfigurationError, match="SHOUDANG_FONT"):
            find_font(system=False)


def test_a_named_font_without_chinese_is_refused(monkeypatch):
    families = [name for name in find_font().among.families() if name.startswith(("DejaVu", "Liberation"))]
    monkeypatch.setenv(
        "SHOUDANG_FONT", families[0] if families else unavailable("no Latin font is installed")
    )
    with pytest.raises(ConfigurationError, match="cannot print Chinese"):
        find_font()


def test_a_layout_that_fails_gives_a_plain_error():
    with pytest.raises(ShoudangError, match=r"could not be typeset.*labels"):
        typeset("report", {})
