"""Valid DA/T 85 drops, which get no warning and no error."""

import hashlib
from typing import NamedTuple

from tests.drops import Made, Sample, document, element, inside, zip_of
from tests.drops.documents import pdf

DEPARTMENT = "青禾县住房和城乡建设局"
FILED = "2024-07-11 14:23:41"
CONFIGURATION, BASICS, PROCESS = "归档配置信息.XML", "基本信息.XML", "办理流程信息.XML"


class Material(NamedTuple):
    """`files` are the names of PDFs, or a dict of names and bytes."""

    title: str
    name: str | None = None
    notes: tuple = ()
    files: tuple | dict = ()
    parts: tuple = ()
    waived: bool = False


DECISION = Material("01行政许可决定书", "许可决定书", ("必要",), ("许可证.PDF",))
FORM = Material("申请材料2", "申请材料2", ("必要",), ("申请书.PDF",))
APPLICATION = Material("05申请材料", parts=(Material("申请材料1", "申请材料1", ("必要", "纸质归档")), FORM))
ACCEPTANCE = Material("06受理决定书", "受理决定书", ("必要", "组一"), ("受理单.PDF",))
REFUSAL = Material("07不予受理决定书", "不予受理决定书", ("必要", "组一"))
MATERIALS = (DECISION, APPLICATION, ACCEPTANCE, REFUSAL)
WAIVED = (DECISION, APPLICATION._replace(parts=(FORM._replace(files=(), waived=True),)), ACCEPTANCE)


def number_of(serial):
    return f"990101017-01-00420-001-2024-D30-{serial:07}"


def title_of(number):
    return f"关于云杉建材有限公司申请第{number[-4:]}号临时占道许可"


def _wanted(material):
    body = [element("FileCatalogName", material.name)] if material.name else []
    body += [element("Auxiliary", note) for note in material.notes]
    return element("FileCatalog", body + [_wanted(part) for part in material.parts], title=material.title)


def _filed(material, above, seed, content):
    """Its FileCatalog in ArchiveFiles. Its files are added to `content`."""
    files, folder = material.files, f"{above}{material.title}/"
    if not isinstance(files, dict):
        files = {name: pdf(f"{seed} {folder}{name}") for name in files}
    body = [element("MissingFlag", "Y")] if material.waived else []
    for name, data in files.items():
        stem, _, extension = name.rpartition(".")
        fields = {
            "FormatInformation": extension.upper(),
            "ComputerFileName": stem,
            "ComputerFileSize": len(data),
            "ComputerFileCreationTime": "2024-07-02 10:10:56",
        }
        body.append(element("ArchiveFileInformation", fields, title=name))
        content[folder + name] = data
    body += filter(None, [_filed(part, folder, seed, content) for part in material.parts])
    return element("FileCatalog", body, title=material.title) if body else ""


def _described(title, body):
    return document("description", [f"<!-- {title}，各元素见 DA/T 85-2019 -->\n", *body], title=title)


def _fields(values):
    return [element(name, value) for name, value in values.items() if value is not None]


def package(serial=1, *, number=None, materials=MATERIALS, reason=None, task=None, seed="", **changes):
    """One package as a folder. Keywords change 基本信息.XML, `task` the configuration; None leaves out."""
    number, content = number or number_of(serial), {}
    shared = {
        "TaskType": "行政许可",
        "TaskCode": "7C41E09B55D2A6F3",
        "TaskVersion": "3",
        "DepartmentName": DEPARTMENT,
        "RetentionPeriod": "30年",
    }
    configuration = shared | {"TaskName": "临时占用城市道路审批", "DepartmentCode": "990101017"}
    configuration |= {
        "MissingArchive": None if reason is None else {"MissingFlag": "Y", "MissingReason": reason},
        "FilingRanges": [_wanted(material) for material in materials],
        "ArchiveFiles": [_filed(material, "", number + seed, content) for material in materials],
    }
    basics = shared | {
        "DocumentNumber": number,
        "SecurityClassification": "不涉密",
        "ArchiveTime": FILED,
        "LeadDepartment": "行政审批科",
        "ApplyName": "云杉建材有限公司",
        "Mobile": "10055501234",
        "Address": "青禾县望溪路88号",
        "CardType": "统一社会信用代码",
        "ContactedCard": "91990101MA0000001Y",
        "ProjectName": title_of(number),
        "ReceiveDepartment": "青禾县政务服务中心",
        "ReceiveTime": "2024-06-19 10:40:44",
        "TransactTime": "2024-07-02 15:40:59",
        "ProjectId": f"99010124061{number[-7:]}",
        "Result": "准予许可",
        "ResultCode": f"青建许〔2024〕{number[-4:]}号",
    }
    steps = [
        {"NodeName": node, "Author": who, "Type": f"{node}意见", "Body": "同意", "Modified": when}
        for node, who, when in (
            ("受理", "林小禾", "2024-06-19 11:00:00"),
            ("审定", "沈望溪", "2024-07-02 15:00:00"),
        )
    ]
    files = {
        CONFIGURATION: _described("归档配置信息", _fields(configuration | (task or {}))),
        BASICS: _described("基本信息", _fields(basics | changes)),
        PROCESS: _described("流程信息", [element("Opinion", step) for step in steps]),
    }
    return Made.folder(number, files | content)


def correction(original, amended=None):
    """`amended`, a folder, with the original's zip inside it. By default it replaces every file."""
    amended = amended or package(number=original.name, seed="补正")
    packed = original.zipped()
    return amended.plus(packed.name, packed[".zip"])


def vouched(zipped, *algorithms):
    """A zip with a checksum file beside it for each algorithm."""
    digests = {kind: hashlib.new(kind, zipped[".zip"]).hexdigest() for kind in algorithms}
    lines = {
        f"{zipped.name}.{kind}": f"{digest}  {zipped.name}\n".encode() for kind, digest in digests.items()
    }
    return Made(zipped.name, zipped.files | lines)


def catalogue(numbers, name="20240712", **changes):
    """A 交换目录 alone. Keywords change the fields of its head."""
    entries = [
        {"DocumentNumber": n, "ProjectName": title_of(n), "ArchiveTime": FILED, "DepartmentName": DEPARTMENT}
        for n in numbers
    ]
    head = {
        "SystemCode": "9901010000",
        "BatchName": name,
        "SendTime": "2024-07-12",
        "SendNumber": len(entries),
    }
    body = head | {"directories": [element("directory", entry) for entry in entries]} | changes
    file = f"交换目录-9901010000-{name}.XML"
    return Made(file, {file: _described("交换目录", _fields(body))})


def loose(*packages, name="20240712", **changes):
    """A catalogue with these packages beside it, just as they are; by default zips of numbers 1 and 2."""
    packages = packages or (package(1).zipped(), package(2).zipped())
    listing = catalogue([made.name.removesuffix(".zip") for made in packages], name, **changes)
    return Made(
        listing.name, listing.files | {p: data for made in packages for p, data in made.files.items()}
    )


def batch(*packages, name="20240712", **changes):
    return Made(name, inside(name, loose(*packages, name=name, **changes).files))


def samples():
    def zips(*serials):
        return [package(serial).zipped() for serial in serials]

    shared = Material("27其他", "其他", files={"查证信息.zip": zip_of({"查证结果.pdf": pdf("查证 102")})})
    wrong = vouched(package(123).zipped(), "sha256").holding(".sha256", b"0" * 64 + b"\n")
    return {
        "good-zip": Sample(
            vouched(package(101).zipped(), "sha256"), "One package, with its digest beside it"
        ),
        "good-folder": Sample(
            package(102, materials=(*MATERIALS, shared)), "A folder, with a zip among its content"
        ),
        "good-waived": Sample(
            package(103, materials=WAIVED, reason="申请人已作出书面承诺").zipped(gbk=True),
            "A needed material is waived (容缺归档), which is a warning",
        ),
        "good-correction": Sample(correction(package(104)).zipped(), "A correction that holds its original"),
        "good-batch": Sample(batch(*zips(105, 106), name="20240713"), "Two packages under a 交换目录"),
        "mixed-one-never-came": Sample(
            batch(*zips(111, 112), name="20240714").without("0000112.zip"),
            "The 交换目录 lists a package that never came, so the batch is split",
        ),
        "bad-needed-material": Sample(
            package(121, materials=(DECISION._replace(files=()), *MATERIALS[1:])).zipped(),
            "A material that is 必要 has no file",
        ),
        "bad-retention": Sample(
            package(122, RetentionPeriod="永久").zipped(), "The name says D30, and 基本信息.XML says 永久"
        ),
        "bad-digest": Sample(wrong, "The zip does not match the digest beside it"),
        "bad-count": Sample(
            batch(*zips(124, 125), name="20240715", SendNumber=3),
            "SendNumber contradicts the entries, which rejects the whole batch",
        ),
    }
