"""Generated records, packed and then checked, are accepted and read back equal."""

import hashlib
import tempfile
from dataclasses import dataclass
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shoudang.packing.names import legal
from tests.drops.documents import pdf
from tests.packing.senders import Sender, usual_files

# Each specification's headings for a record's date and number, and for a step
HEADINGS = {
    "dongguan": ("日期", "文件编号", "业务行为", "机构人员名称", "行为时间", "行为描述"),
    "guangdong": ("成文日期", "文号", "业务行为", "机构人员名称", "行为时间", "行为描述"),
    "henan-ygd": ("成文日期", "文件编号", "业务行为", "处理人员", "处理时间", "处理意见"),
    "henan-yj": ("文件形成时间", "文件编号", "业务行为", "业务行为人名", "业务行为时间", "意见"),
    "dat85": ("办结时间", "办件结果（证件）编号", "环节名称", "办理人", "办理时间", "意见内容"),
}
REST_OF_STEP = {
    "henan-ygd": {"处理部门": "办公室"},
    "henan-yj": {"创建人": "林川", "部门名称": "办公室"},
    "dat85": {"意见类型": "意见"},
}
SPELLINGS = ("{:%Y%m%d}", "{:%Y-%m-%d}", "{0.year}/{0.month}/{0.day}", "{0.year}年{0.month}月{0.day}日")

letters = st.sampled_from("关于通知镕𠮷《》〔〕，aZ09 <>&'\"/\\:*?|.%=#+-")
texts = st.text(letters, min_size=1, max_size=20).map(lambda text: f"甲{text}".strip())
titles = st.one_of(texts, st.sampled_from(["通知", "CON", "电子档案", "案卷目录.xml", "~$通知", "长" * 300]))
file_names = st.one_of(
    st.text(st.sampled_from('附件aA1 <>:"|?*.%;'), min_size=1, max_size=8).map(lambda text: f"件{text}"),
    st.sampled_from(["正文", "NUL", "aux.x", "长" * 83]),
)
times = st.datetimes(datetime(2001, 1, 1), datetime(2024, 12, 31)).map(lambda t: t.replace(microsecond=0))


@dataclass
class Wanted:
    title: str
    number: str
    day: date
    retention: str
    steps: list
    attachments: list


wanted_records = st.builds(
    Wanted,
    titles,
    texts,
    st.dates(date(2022, 1, 1), date(2024, 12, 31)),
    st.sampled_from(["永久", "30年", "10年"]),
    st.lists(st.tuples(texts, texts, times, texts), min_size=1, max_size=3),
    st.lists(file_names, max_size=3),
)


def rows_of(sender, key, wanted, spelling):
    """The record's row, the rows of its steps, and its files' bytes."""
    day, number, *step = HEADINGS[sender.spec]
    rest = REST_OF_STEP.get(sender.spec, {})
    title = "办件名称" if sender.spec == "dat85" else "题名"
    row = {heading: text for heading, text in sender.row(key).items() if heading not in (*step, *rest)}
    row |= {"条目号": key, title: wanted.title, number: wanted.number, "保管期限": wanted.retention}
    row[day] = spelling.format(wanted.day) if spelling else wanted.day
    files = list(usual_files(sender.spec, str(key)).values())
    for count, name in enumerate(wanted.attachments):
        files.append(pdf(f"{key} {count}"))
        sender.put(f"{key:03}/附{count}/{name}.pdf", files[-1])
    steps = [{"条目号": key, **dict(zip(step, values, strict=True)), **rest} for values in wanted.steps]
    return row, steps, files


def digests(files):
    return sorted(hashlib.sha256(data).hexdigest() for data in files)


@pytest.mark.parametrize("spec", HEADINGS)
@settings(max_examples=12)
@given(
    records=st.lists(wanted_records, min_size=1, max_size=4),
    spelling=st.sampled_from((None, *SPELLINGS)),
    encoding=st.sampled_from(["xlsx", "utf-8-sig", "gb18030", "utf-16"]),
    container=st.sampled_from(["--zip", "--folder"]),
)
def test_what_is_packed_is_accepted_and_read_back_equal(spec, records, spelling, encoding, container):
    with tempfile.TemporaryDirectory() as folder:
        sender = Sender(folder, spec)
        made = [rows_of(sender, key, wanted, spelling) for key, wanted in enumerate(records, 1)]
        rows, steps = [row for row, _, _ in made], [step for _, its, _ in made for step in its]
        catalogue = (
            sender.workbook(目录=rows, 过程=steps)
            if encoding == "xlsx"
            else sender.csv(rows + steps, encoding)
        )
        read = sender.records(catalogue, container)

    by_files = {tuple(sorted(file.sha256 for file in record.files)): record for record in read}
    assert len(read) == len({record.identifier for record in read}) == len(records)
    for wanted, (_, _, files) in zip(records, made, strict=True):
        record = by_files[tuple(digests(files))]
        assert (record.title, record.elements["M31"]) == (wanted.title, wanted.number)
        assert (record.date, record.year) == (wanted.day.isoformat(), wanted.day.year)
        assert record.retention == wanted.retention
        history = [(e.action, e.who, datetime.fromisoformat(e.when), e.note) for e in record.history]
        prefix = "意见：" if spec == "dat85" else ""
        assert history == [(*step[:3], prefix + step[3]) for step in wanted.steps]
        for name in (name for file in record.files for name in file.path.split("/")):
            assert name == legal(name, is_file=True)
