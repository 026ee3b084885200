"""Valid Henan transfer packages, which get no finding at all."""

import hashlib

from tests.drops import Made, Sample, document, element, inside
from tests.drops.documents import docx, pdf

UNIT = "云溪市气象局"
LEVELS = ("全宗号", "档案门类", "年度", "保管期限", "机构或问题")


def md5(data):
    return hashlib.md5(data).hexdigest()


def entry(number=1, fonds="J0305", **changes):
    """Keywords change fields, and None leaves one out. The 室编档号 follows its parts."""
    fields = {
        "UUID主键": md5(f"yj {fonds} {number}".encode()),
        "立档单位名称": UNIT,
        "全宗号": fonds,
        "档案门类": "WS",
        "年度": "2023",
        "保管期限": "Y",
        "件号": str(number),
        "机构或问题": "BGS",
        "机构或问题名称": "办公室",
        "主题词": "观测　通知",
        "关键词": "观测站　迁建",
        "题名": f"关于第{number}号观测站迁建的通知",
        "文件编号": f"云气〔2023〕{number}号",
        "文件形成时间": "20230615",
        "责任者": UNIT,
        "页数": "1",
        "份数": "8",
    } | changes
    reference = "{全宗号}-{档案门类}.{年度}-{保管期限}-{机构或问题}".format_map(fields)
    return {"室编档号": f"{reference}-{number:05}"} | fields


def _file(fields, number, name, data):
    stem, _, extension = name.rpartition(".")
    return {
        "UUID主键": md5(f"{fields['室编档号']} {name}".encode()),
        "创建时间": "2024-02-20 14:05:00",
        "所属数据ID": fields["UUID主键"],
        "序号": number,
        "文件路径": f"/{fields['室编档号']}/电子全文/{name}",
        "文件名称": stem,
        "MD5": md5(data),
        "文件大小": f"{len(data) / 1024:.2f}KB",
        "文件真实名称": stem,
        "文件格式": extension,
    }


def _step(fields, action, who, day):
    return {
        "UUID主键": md5(f"{fields['室编档号']} {action}".encode()),
        "创建人": who,
        "创建时间": f"2023-06-{day} 09:30:00",
        "删除标记": "0",
        "所属数据ID": fields["UUID主键"],
        "业务行为人名": who,
        "业务行为": action,
        "业务行为时间": f"2023-06-{day} 09:00:00",
        "意见": "同意",
        "部门名称": "办公室",
    }


def _documents(reference):
    return {"正文.PDF": pdf(reference), "签发稿.DOCX": docx(reference)}


def _record(fields, content):
    parts = [element("电子全文", _file(fields, n, *item)) for n, item in enumerate(content.items(), 1)]
    parts += [
        element("过程信息", _step(fields, *s)) for s in (("拟稿", "沈知远", 13), ("签发", "顾南星", 15))
    ]
    return {
        "文件目录.XML": document("文件目录", [element("文件", fields)]),
        "文件元数据.XML": document("文件元数据信息", [element("电子全文目录", parts)]),
        **inside("电子全文", content),
        "文件校验码.MD5": b"",
    }


def _configuration(levels):
    kinds = ({"类别序号": n, "类别对应层次序号": 1, "类别对应字段": name} for n, name in enumerate(levels, 1))
    section = [element("类别层数", len(levels)), *(element("类别", kind) for kind in kinds)]
    return document("配置信息", {"电子全文封装类型": 0, "类别配置": {"类别信息": section}}, version="1.0")


def sealed(made):
    """With its .MD5 files computed again, the records' first. The recipe is written out on purpose."""
    files = dict(made.files)
    for path in sorted((path for path in files if path.endswith(".MD5")), key=len, reverse=True):
        folder = path.rpartition("/")[0] + "/"
        others = sorted(
            (other for other in files if other.startswith(folder) and other != path), key=str.encode
        )
        files[path] = md5("".join(md5(files[other]) for other in others).encode()).encode()
    return Made(made.name, files)


def package(*entries, serial=1, levels=LEVELS, content=_documents):
    """`entries` come from `entry`; by default numbers 1 and 2. `content` gives a 档号 its files."""
    entries, files = entries or (entry(1), entry(2)), {}
    for fields in entries:
        path = ["电子档案", *(fields[name] for name in levels), fields["室编档号"]]
        files |= inside("/".join(path), _record(fields, content(fields["室编档号"])))
    fonds, size = entries[0]["全宗号"], sum(len(data) or 32 for data in files.values())
    description = (
        f"立档单位名称:{UNIT}\n全宗号:{fonds}\n年度:2023\n制作时间:2024-02-20 14:10:00\n"
        f"格式包大小:{size / 1024:.0f}KB\n文件数量:{len(entries)}\n起止件号:\n信息系统描述:云溪数字档案室\n"
    )
    top = {
        "文件目录.XML": document("文件目录", [element("文件", fields) for fields in entries]),
        "说明文件.TXT": description.encode(),
        "其他/参数文件.TXT": f"案卷层全宗号={fonds}\n目录号=000\n分类号=000\n".encode(),
        "其他/配置文件.XML": _configuration(levels),
        "格式包校验码.MD5": b"",
    }
    return sealed(Made.folder(f"YJ-{fonds}-2023-2024{serial:08}", top | files))


def _numbered(*numbers):
    return package(*map(entry, numbers), serial=numbers[0])


def samples():
    return {
        "good-two-records": Sample(_numbered(11, 12), "Two records under the five usual folder levels"),
        "good-windows-zip": Sample(
            _numbered(13).zipped(gbk=True, separator="\\"), "A zip with GBK names and backslashes"
        ),
        "good-unverified-checksum": Sample(
            _numbered(14).holding("格式包校验码.MD5", md5(b"another recipe").encode()),
            "格式包校验码.MD5 follows no known recipe, which is a warning",
        ),
        "bad-changed-file": Sample(
            _numbered(15).holding("正文.PDF", pdf("changed") + b"\n" * 40),
            "A file does not have its stated MD5",
        ),
        "bad-absent-record": Sample(_numbered(16, 17).without("BGS-00017"), "A listed record never came"),
        "bad-wrong-folder": Sample(
            _numbered(18).renamed("/Y/", "/D30/"), "A permanent record lies in the folder of 30 years"
        ),
    }
