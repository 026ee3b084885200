"""A sender's desk: a catalogue, a folder of files, and the `pack` command in this process."""

import csv
import json
from pathlib import Path

import xlsxwriter
from click.testing import CliRunner

import shoudang
from shoudang.cli import main
from tests.drops.documents import docx, pdf

AUTHOR = "青禾镇水务所"
TIME = "2024-03-20 09:15:00"

ROWS = {
    "dongguan": {
        "全宗号": "071",
        "日期": "2024-03-18",
        "密级": "公开",
        "查阅等级": "0",
        "套别": "A",
        "责任者": AUTHOR,
        "脱机载体编号": "QH-01",
        "机构人员名称": "办公室",
        "业务行为": "归档",
        "行为时间": TIME,
    },
    "guangdong": {"全宗号": "305", "保管期限": "永久", "责任者": AUTHOR, "成文日期": "2024-03-18"},
    "henan-ygd": {
        "全宗号": "J0217",
        "立档单位名称": AUTHOR,
        "主题词": "水利",
        "关键词": "清淤",
        "文件编号": "青水〔2024〕1号",
        "责任者": AUTHOR,
        "成文日期": "2024-03-18",
        "主送": "各村",
        "收发文类别": "1",
        "文件形成时间": TIME,
        "定稿时间": TIME,
        "机构或问题": "BGS",
        "机构或问题名称": "办公室",
        "份数": "3",
        "发文单位": AUTHOR,
        "业务行为": "签发",
        "处理人员": "林川",
        "处理部门": "办公室",
        "处理时间": TIME,
        "处理意见": "同意",
    },
    "henan-yj": {
        "全宗号": "J0305",
        "立档单位名称": AUTHOR,
        "主题词": "水利",
        "关键词": "清淤",
        "文件编号": "青水〔2024〕1号",
        "责任者": AUTHOR,
        "文件形成时间": "2024-03-18",
        "机构或问题": "BGS",
        "机构或问题名称": "办公室",
        "页数": "1",
        "份数": "3",
        "保管期限": "永久",
        "档案门类": "WS",
        "信息系统描述": "青禾办公系统",
        "创建人": "林川",
        "业务行为人名": "林川",
        "业务行为": "签发",
        "业务行为时间": TIME,
        "部门名称": "办公室",
    },
    "dat85": {
        "部门代码": "990101017",
        "事项类型代码": "01",
        "主项代码": "00420",
        "保管期限": "30年",
        "密级": "不涉密",
        "立档单位名称": AUTHOR,
        "行政相对人名称": "青禾砂石场",
        "行政相对人手机": "13900000000",
        "证件类型": "护照",
        "受理（承办）单位": AUTHOR,
        "受理（立案）时间": "2024-03-01 10:00:00",
        "办结时间": "2024-03-18 10:00:00",
        "归档时间": TIME,
        "业务流水号": "0012",
        "办理结果": "Y",
        "办件结果（证件）编号": "青许1号",
        "事项编码": "A1",
        "事项版本号": "2",
        "事项类型": "行政许可",
        "事项名称": "取水许可",
        "部门编码": "001019",
        "环节名称": "受理",
        "办理人": "林川",
        "意见类型": "受理意见",
        "意见内容": "同意",
        "办理时间": TIME,
    },
}


def usual_files(spec, seed):
    if spec == "henan-ygd":
        return {"版式文件.pdf": pdf(seed), "发文签.pdf": pdf(f"{seed} slip"), "签发稿.docx": docx(seed)}
    folder = "01行政许可决定书/" if spec == "dat85" else ""
    return {f"{folder}正文.pdf": pdf(seed), f"{folder}附表.docx": docx(seed)}


class Sender:
    def __init__(self, folder, spec):
        self.folder, self.spec = Path(folder), spec
        self.files, self.out = self.folder / "files", self.folder / "out"
        self.files.mkdir(parents=True)

    def put(self, path, data):
        (self.files / path).parent.mkdir(parents=True, exist_ok=True)
        (self.files / path).write_bytes(data)

    def row(self, number=1, **changes):
        """A record that gets no finding, whose files lie in a folder of their own."""
        for path, data in usual_files(self.spec, str(number)).items():
            self.put(f"{number:03}/{path}", data)
        title = {"办件名称" if self.spec == "dat85" else "题名": f"关于第{number}号河段清淤的通知"}
        return ROWS[self.spec] | title | {"电子文件": f"{number:03}"} | changes

    def csv(self, rows, encoding="utf-8", above=()):
        path, table = self.folder / "目录.csv", _table(rows)
        with path.open("w", encoding=encoding, newline="") as stream:
            csv.writer(stream).writerows([*above, *table])
        return path

    def workbook(self, **sheets):
        path = self.folder / "目录.xlsx"
        options = {
            "default_date_format": "yyyy/m/d h:mm",
            "strings_to_formulas": False,
            "strings_to_urls": False,
        }
        with xlsxwriter.Workbook(path, options) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, cells in enumerate(_table(rows)):
                    sheet.write_row(number, 0, cells)
        return path

    def words(self, catalogue):
        """The command's arguments. A list of rows is saved as CSV."""
        catalogue = self.csv(catalogue) if isinstance(catalogue, list) else catalogue
        return [
            "pack",
            "--spec",
            self.spec,
            str(catalogue),
            "--files",
            str(self.files),
            "--to",
            str(self.out),
        ]

    def run(self, catalogue, *arguments):
        return CliRunner().invoke(
            main, [*self.words(catalogue), *map(str, arguments)], catch_exceptions=False
        )

    def pack(self, catalogue, *arguments, **options):
        """The report on each drop that was written, from a check of its own."""
        done = self.run(catalogue, *arguments)
        assert done.exit_code == 0, done.output
        self.said = done.stderr
        reports = [shoudang.check(path, **options) for path in done.stdout.splitlines()]
        assert {(report.spec, report.verdict) for report in reports} == {(self.spec, "accepted")}
        return reports

    def records(self, catalogue, *arguments):
        return records_in(self.pack(catalogue, *arguments))

    def errors(self, catalogue, *arguments):
        """Each as row, heading and message. Nothing may be left behind."""
        done = self.run(catalogue, "--json", *arguments)
        assert done.exit_code == 1, done.output
        assert not self.out.exists()
        problems = json.loads(done.stdout)["problems"]
        found = [(p["row"], p["heading"], p["message"]) for p in problems if p["severity"] == "error"]
        return sorted(found, key=lambda error: (error[0] or 0, error[1] or ""))


def _table(rows):
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]


def records_in(reports):
    return [record for report in reports for package in report.packages for record in package.records]


def places(errors):
    return [error[:2] for error in errors]
