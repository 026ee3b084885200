"""DA/T 48 packages. Each number gives its own 电子文件号 and its own bytes."""

import base64

from tests.drops import Made, Sample, document, element
from tests.drops.documents import docx, pdf

NAMESPACE = "http://www.saac.gov.cn/standards/ERM/encapsulation"
UNIT = "青禾市林业局"


def embedded(number, name, data, *, layer=0, refers=None):
    """A 文档. With `refers`, the layer that holds its bytes, it has none itself."""
    key = f"文档{number}-文档数据1-编码1"
    links = {} if refers is None else {"引用编码数据ID": f"修改{refers}-{key}编码数据"}
    parts = [
        element("电子属性", {"计算机文件名": name, "计算机文件大小": len(data)}),
        element("编码描述", "Base64"),
        element("反编码关键字", f"base64-{name.rpartition('.')[2]}"),
        element(
            "编码数据",
            "" if links else base64.encodebytes(data).decode(),
            编码数据ID=f"修改{layer}-{key}编码数据",
            **links,
        ),
    ]
    encoding = element("编码", parts, 编码ID=f"修改{layer}-{key}")
    held = element("文档数据", [encoding], 文档数据ID=f"修改{layer}-文档{number}-文档数据1")
    return element(
        "文档", [element("文档标识符", f"修改{layer}-文档{number}"), element("文档序号", number), held]
    )


def blocks(number, documents, *, action="归档", **changes):
    identifier = f"QL-2024-{number:04}"
    described = {
        "题名": f"关于第{number}批古树名木挂牌的通知",
        "责任者": UNIT,
        "日期": "20240520",
        "密级": "公开",
    }
    entity = {
        "聚合层次": "文件",
        "来源": {"立档单位名称": UNIT},
        "电子文件号": identifier,
        "档号": {"全宗号": "086", "年度": "2024", "保管期限": "永久", "室编件号": number},
        "内容描述": described | changes,
        "形式特征": {"文件组合类型": "单件"},
        "存储位置": {"脱机载体编号": "086-2024-DVD01"},
        "权限管理": {"控制标识": "开放"},
        "文件数据": documents,
    }
    step = {
        "业务标识符": "业务1",
        "机构人员标识符": "人员1",
        "文件标识符": identifier,
        "业务状态": "历史行为",
    }
    return {
        "文件实体块": {"文件实体": entity},
        "业务实体块": {"业务实体": step | {"业务行为": action, "行为时间": "2024-09-02T09:15:00"}},
        "机构人员实体块": {"机构人员实体": {"机构人员标识符": "人员1", "机构人员名称": "何望舒"}},
    }


def signed_object(kind, body):
    envelope = {
        "封装包类型": kind,
        "封装包类型描述": f"{kind}封装包",
        "封装包创建时间": "2024-09-02T10:00:00",
    }
    return element("被签名对象", envelope | {"封装包创建单位": UNIT} | body, eep版本="2009")


def signatures():
    body = {"签名规则": "样例", "签名结果": "c2FtcGxl", "证书块": {"证书": "c2FtcGxl"}, "签名算法标识": "SM2"}
    block = element("电子签名块", {"电子签名": {"签名标识符": "修改0-签名1"} | body})
    return [block, element("锁定签名", {"被锁定签名标识符": "修改0-签名1"} | body)]


def package(number=1, *, content=None, amendments=0, signed=False, **changes):
    """Each amendment refers to the original's files, and adds one."""
    content = content or {"通知.pdf": pdf(f"eep {number}")}

    def documents(**options):
        return [embedded(n, name, data, **options) for n, (name, data) in enumerate(content.items(), 1)]

    inner = signed_object("原始型", {"封装内容": blocks(number, documents(), **changes)})
    for layer in range(1, amendments + 1):
        added = embedded(len(content) + 1, "更正.pdf", pdf(f"eep {number} 更正 {layer}"), layer=layer)
        revised = blocks(
            number, [*documents(layer=layer, refers=0), added], action="修改", 题名=f"第{layer}次更正的通知"
        )
        amendment = {"修改标识符": f"修改{layer}", "原封装包": [inner], "修订内容": revised}
        inner = signed_object("修改型", {"修改封装内容": amendment})
    parts = [
        element("封装包格式描述", "按 DA/T 48 封装"),
        element("版本", "2009"),
        inner,
        *signatures() * signed,
    ]
    name = f"QL-2024-{number:04}.eep"
    return Made(name, {name: document("电子文件封装包", parts, xmlns=NAMESPACE)})


def gathered(name, *packages):
    """A folder of packages."""
    return Made.folder(name, {made.name: made[made.name] for made in packages})


def samples():
    both = {"通知.pdf": pdf("eep 101"), "修改稿.docx": docx("eep 101")}
    size = f">{len(pdf('eep 104'))}<"
    return {
        "good-original": Sample(package(101, content=both), "An original package of two documents"),
        "good-amended": Sample(package(102, amendments=1), "An amendment that wraps its original"),
        "good-signed": Sample(package(103, signed=True), "Its signatures are reported as not verified"),
        "bad-size": Sample(
            package(104).replacing(".eep", size, ">2048<"), "A file is not of its stated size"
        ),
        "bad-no-author": Sample(package(105, 责任者=None), "责任者 is missing"),
    }
