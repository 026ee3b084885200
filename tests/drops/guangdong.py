"""Guangdong carriers. Every 件 has its own 档号 and its own bytes."""

import datetime
import io
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import xlsxwriter

from tests.drops import Made, Sample, document, element, inside
from tests.drops.documents import docx, pdf

UNIT = "青禾市水务局"


class Item(NamedTuple):
    fields: dict
    content: dict
    code: str

    @property
    def folder(self):
        """Below the fonds' own."""
        return self.code.partition("-")[2].replace("-", "/")


def item(number=1, *, fonds="305", code=None, content=None, **changes):
    """`content` is keyed by what follows the 档号 in each name. A field that is None is left out."""
    code = code or f"{fonds}-2024-Y-{number:04}"
    fields = {
        "全宗号": fonds,
        "立档单位名称": UNIT,
        "件号": f"{number:04}",
        "档号": code,
        "年度": "2024",
        "文号": f"青水〔2024〕{number}号",
        "责任者": UNIT,
        "题名": f"关于第{number}期河道清淤的通知",
        "成文日期": "20240315",
        "保管期限": "永久",
        "密级": "公开",
    } | changes
    content = {".pdf": pdf(code)} if content is None else content
    given = {name: value for name, value in fields.items() if value is not None}
    return Item(given, {code + ending: data for ending, data in content.items()}, code)


def filed(number, *, fonds="305", **changes):
    """A 件 of the 案卷 FONDS-002-0015, which leaves to it what it can."""
    left = dict.fromkeys(("全宗号", "件号", "档号", "年度", "保管期限"))
    code = f"{fonds}-002-0015-{number:03}"
    return item(number, fonds=fonds, code=code, **left | {"序号": f"{number:03}"} | changes)


def volume(fonds="305", **changes):
    fields = {"全宗号": fonds, "目录号": "002", "案卷号": "0015", "年度": "2024", "保管期限": "30年"}
    return fields | {"题名": "河道清淤文件"} | changes


def an_object(kind, fields, *children, **attributes):
    given = ((name, value) for name, value in fields.items() if value is not None)
    properties = [f"<property name={quoteattr(name)} value={quoteattr(value)}/>\n" for name, value in given]
    return element("object", [*properties, *children], type=kind, **attributes)


def item_object(entry, *, components=True, part=None, **attributes):
    parts = [
        an_object("组件", {"计算机文件名": name, "计算机文件大小": str(len(data))} | (part or {}))
        for name, data in entry.content.items()
    ]
    step = {
        "机构人员类型": "个人",
        "机构人员名称": "林晓岚",
        "业务行为": "归档",
        "行为时间": "2024-09-02T09:15:00",
    }
    return an_object("文件", entry.fields, *parts * components, an_object("过程", step), **attributes)


def archive(*objects, store="文书档案库"):
    return document("archive", list(objects), target=f"{UNIT}/{store}")


def carrier(items, metadata):
    files = dict(metadata)
    for entry in items:
        files |= inside(entry.folder, entry.content)
    return Made.folder(items[0].code.partition("-")[0], files)


def by_item(*items, store="文书档案库", **options):
    """An XML file in each 件's folder."""
    items = items or (item(),)
    return carrier(
        items, {f"{e.folder}/{e.code}.xml": archive(item_object(e, **options), store=store) for e in items}
    )


def in_one_file(*items, **options):
    return carrier(items, {"元数据.xml": archive(*(item_object(entry, **options) for entry in items))})


def by_volume(*items, fonds="305", **changes):
    items = items or (filed(1, fonds=fonds), filed(2, fonds=fonds))
    whole = an_object("案卷", volume(fonds, **changes), *map(item_object, items))
    return carrier(items, {f"002/0015/{fonds}-002-0015.xml": archive(whole)})


def table(*rows):
    """A header and its rows, from dicts."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    return [names, *([row.get(name) for name in names] for row in rows)]


def xlsx(*sheets, finish=None):
    """The same bytes each time. `finish` is given the last worksheet."""
    stream = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd", "strings_to_formulas": False}
    with xlsxwriter.Workbook(stream, options) as book:
        book.set_properties({"created": datetime.datetime(2024, 9, 2)})
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        if finish:
            finish(sheet)
    return stream.getvalue()


def by_workbook(*items, above=(), volumes=None):
    items = items or (item(),)
    sheets = [table(*volumes)] if volumes else []
    return carrier(items, {"移交目录.xlsx": xlsx(*sheets, [*above, *table(*(e.fields for e in items))])})


def samples():
    typed = item(2, fonds="313", 件号=2, 年度=2024, 成文日期=datetime.date(2024, 4, 8))
    shelved = [filed(number, fonds="314", 案卷号="0015") for number in (1, 2)]
    two_versions = item(1, fonds="311", content={"-1.pdf": pdf("311 正本"), "-2.docx": docx("311 修改稿")})
    return {
        "good-by-item": Sample(by_item(two_versions, item(2, fonds="311")), "An XML file beside each 件"),
        "good-by-volume": Sample(
            by_volume(fonds="312").zipped(gbk=True), "文件 that inherit from their 案卷, zipped"
        ),
        "good-workbook": Sample(
            by_workbook(item(1, fonds="313"), typed, above=[["2024年归档文件目录"], []]),
            "A workbook with a title, a date cell and numbers that lost their zeros",
        ),
        "good-two-sheets": Sample(
            by_workbook(*shelved, volumes=[volume("314", 件数=2)]), "A 案卷级目录 and a 文件级目录"
        ),
        "bad-unrelated-file": Sample(
            by_workbook(item(fonds="315")).plus("通讯录.pdf", pdf("315 通讯录")),
            "A file that belongs to no 件",
        ),
        "bad-only-word": Sample(
            by_item(item(fonds="316", content={".docx": docx("316")})), "A 文书 record with no OFD or PDF"
        ),
        "bad-wrong-folder": Sample(
            by_item(item(fonds="317")).renamed("/Y/", "/D30/"), "The folders do not follow the 档号"
        ),
    }
