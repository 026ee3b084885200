"""Valid Henan pre-archive packages, which get no finding at all."""

import hashlib

from tests.drops import Made, Sample, document, element, inside
from tests.drops.documents import docx, pdf

UNIT = "云溪市林业局"
BRIEF = ("文件标识", "立档单位名称", "题名", "主题词", "文件编号", "责任者", "成文日期", "主送", "发文单位")


def identifier(number):
    return hashlib.md5(f"ygd {number}".encode()).hexdigest()


def metadata(number=1, **changes):
    """Keywords change fields, and None leaves one out."""
    return {
        "文件标识": identifier(number),
        "立档单位名称": UNIT,
        "题名": f"关于第{number}号林区春季防火的通知",
        "主题词": "防火　通知",
        "关键词": "林区　防火",
        "文件编号": f"云林〔2024〕{number}号",
        "责任者": UNIT,
        "成文日期": "20240312",
        "主送": "各国有林场，各自然保护区",
        "密级": "公开",
        "页数": "1",
        "附件": "值班表.PDF",
        "收发文类别": "1",
        "文件形成时间": "2024-03-08 09:20:00",
        "定稿时间": "2024-03-11 16:00:00",
        "机构或问题": "BGS",
        "机构或问题名称": "办公室",
        "文件大小": "3KB",
        "格式信息": "PDF",
        "保管期限": "D30",
        "份数": "12",
        "发文单位": UNIT,
    } | changes


def _steps(key):
    steps = (("拟稿", "林小舟", 8, "请审核"), ("核稿", "许望山", 11, "已核"), ("签发", "孟秋白", 12, "同意"))
    for action, who, day, opinion in steps:
        step = {"文件标识": key, "业务行为": action, "处理人员": who, "处理部门": "办公室"}
        yield element("过程信息", step | {"处理时间": f"2024-03-{day:02} 10:00:00", "处理意见": opinion})


def _record(fields):
    key = fields["文件标识"]
    files = {
        "元数据.XML": document("文件目录", [element("文件", fields)]),
        "过程信息.XML": document("文件", list(_steps(key))),
        "签发稿.DOCX": docx(f"签发稿 {key}"),
    }
    return inside(
        key, files | {f"{name}.PDF": pdf(f"{name} {key}") for name in ("版式文件", "发文签", "值班表")}
    )


def package(*records, fonds="J0217", serial=1):
    """`records` come from `metadata`; by default there is one."""
    records = records or (metadata(serial),)
    entries = [element("文件", {name: fields[name] for name in BRIEF}) for fields in records]
    files = {"目录信息.XML": document("文件目录", entries)}
    for fields in records:
        files |= _record(fields)
    return Made.folder(f"YGD-{fonds}-2024-2024{serial:08}", files)


def samples():
    return {
        "good-two-records": Sample(package(metadata(11), metadata(12), serial=11), "Two outgoing documents"),
        "good-windows-zip": Sample(
            package(serial=13).zipped(gbk=True, top=False), "A zip with GBK names and no top folder"
        ),
        "good-with-warnings": Sample(
            package(metadata(14, 文件形成时间="2024-3-8 09:20:00"), serial=14)
            .renamed("-2024-", "-")
            .zipped(),
            "No year in the name and an unpadded time, as in the specification's examples",
        ),
        "bad-no-fixed-layout": Sample(package(serial=15).without("版式文件"), "版式文件.PDF is missing"),
        "bad-catalogue-disagrees": Sample(
            package(serial=16).replacing("目录信息.XML", "20240312", "20240313"),
            "目录信息.XML and 元数据.XML give different dates",
        ),
        "bad-three-faults": Sample(
            package(metadata(17, 关键词="", 密级="普通", 成文日期="2024-03-12"), serial=17),
            "An empty 关键词, an unknown 密级 and a misspelled date, all in one report",
        ),
    }
