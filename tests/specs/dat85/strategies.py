"""Valid DA/T 85 packages, of every shape."""

from hypothesis import strategies as st

from shoudang.reading.retention import retention_name
from shoudang.specs.dat85.number import DocumentNumber
from tests.drops.dat85 import Material, package

WORDS = st.text("许可申请材料证书镕謀（）·&Ab 12.", min_size=1, max_size=12).map(lambda text: f"文{text}件")


def digits(count):
    return st.integers(1, 10**count - 1).map(lambda value: f"{value:0{count}}")


def numbers():
    levels = st.builds(lambda first, rest: (first, *rest), digits(3), st.lists(digits(2), max_size=3))
    retention = st.sampled_from(["Y", "D5", "D10", "D30", "D100"])
    year, serial = st.integers(1990, 2090), st.integers(0, 10**7 - 1)
    return st.builds(DocumentNumber, digits(9), digits(2), digits(5), levels, year, retention, serial)


@st.composite
def materials(draw, depth=0):
    made = []
    for place in range(1, draw(st.integers(1, 3)) + 1):
        name = f"{draw(WORDS)}{depth}{place}"
        if depth < 2 and draw(st.booleans()):
            made.append(Material(f"{place:02}{name}", parts=draw(materials(depth + 1))))
            continue
        stems = draw(st.lists(WORDS, min_size=place == 1, max_size=2))
        files = tuple(f"{stem}{n}.{draw(st.sampled_from(['pdf', 'PDF']))}" for n, stem in enumerate(stems))
        notes = draw(st.sampled_from([(), ("必要",) if files else ("必要", "纸质归档")]))
        made.append(Material(f"{place:02}{name}", name, notes, files))
    return tuple(made)


@st.composite
def packages(draw):
    number = draw(numbers())
    retention = draw(st.sampled_from([number.retention, retention_name(number.retention)]))
    return package(
        number=str(number),
        materials=draw(materials()),
        task={"RetentionPeriod": retention},
        RetentionPeriod=retention,
        ProjectName=draw(WORDS),
        ReceiveTime=f"{number.year - 1}1230",
        TransactTime=f"{number.year}-03-04T10:00:00",
        ArchiveTime=f"{number.year + 1}-06-30 23:59:59",
    )
