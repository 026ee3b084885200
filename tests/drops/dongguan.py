"""Valid Dongguan drops, which get no finding at all."""

from tests.drops import Made, Sample, document, element, inside
from tests.drops.documents import docx, pdf

AUTHOR = "青禾镇水务所"


def title_of(number):
    return f"关于第{number}号河段清淤的通知"


def _entry(number, title, **more):
    return {"顺序号": number, "责任者": AUTHOR, "题名": title, "日期": "2024-03-18", "密级": "公开"} | more


def package(number=1, *, title=None, content=None, fonds="071", **changes):
    """One 电子文件包. Keywords change lines of 说明文件.txt, and None leaves one out."""
    title = title or title_of(number)
    content = content or {"正文.docx": docx(f"{title} {number}"), "审批单.pdf": pdf(f"{title} {number}")}
    description = {
        "WH": f"青水〔2024〕{number}号",
        "CYDJ": "0",
        "TB": "A",
        "M6": AUTHOR,
        "M9": fonds,
        "M11": "2024",
        "M12": "30年",
        "M22": title,
        "M33": "2024-03-18",
        "M38": "公开",
        "M67": "QH-2024-01",
        "M77": "青禾镇水务所办公室",
        "M80": "历史行为",
        "M81": "移交",
        "M82": "2024-09-02T09:15:00",
        "M85": f"2024{number:06}",
    } | changes
    lines = "".join(f"{key}={value}\n" for key, value in description.items() if value is not None)
    stems = enumerate(dict.fromkeys(name.rpartition(".")[0] for name in content), 1)
    entries = [element("文件", _entry(n, stem, 电子档案名称=stem)) for n, stem in stems]
    files = {"说明文件.txt": f"#元数据\n{lines}".encode(), "目录文件.xml": document("文件目录", entries)}
    return Made.folder(title, files | inside("电子档案", content))


def tree(*packages, fonds="071"):
    """The packages under `FONDS/2024/发文`; by default numbers 1 and 2."""
    packages = packages or (package(1), package(2))
    entries = [element("案卷", _entry(n, p.name, 电子案卷名称=p.name)) for n, p in enumerate(packages, 1)]
    files = {
        "2024/案卷目录.xml": document("案卷目录", [element("案卷", _entry(1, "发文"))]),
        "2024/发文/案卷目录.xml": document("案卷目录", entries),
    }
    for made in packages:
        files.update(inside("2024/发文", made.files))
    return Made.folder(fonds, files)


def _fonds(code, *numbers, **changes):
    last = package(numbers[-1], fonds=code, **changes)
    return tree(*(package(number, fonds=code) for number in numbers[:-1]), last, fonds=code)


def samples():
    return {
        "good-tree": Sample(_fonds("071", 1, 2), "A fonds tree of two packages"),
        "good-windows-zip": Sample(
            _fonds("072", 3, 4).zipped(gbk=True, separator="\\"), "A zip with GBK names and backslashes"
        ),
        "good-one-package": Sample(package(5), "One package alone, as for an offline import"),
        "mixed-one-bad-of-two": Sample(
            _fonds("073", 6, 7, M38="普通"),
            "The second package's 密级 is not in the list, so the batch is split",
        ),
        "bad-gbk": Sample(package(8).encoded("说明文件.txt", "gbk"), "说明文件.txt was saved as GBK"),
        "bad-unclosed-tag": Sample(
            package(9).replacing("目录文件.xml", "</题名>", "<题名>"),
            "An end tag in 目录文件.xml lacks its slash",
        ),
        "bad-absent-file": Sample(package(10).without("审批单"), "A listed file never came"),
    }
