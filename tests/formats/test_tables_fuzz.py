"""Whatever a file holds, a reader returns something valid or raises a FormatError."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp
from pointproc.formats.writers import EventWriter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = [
    *("time", "process", "member", "parent", "run", "source", "target", "weight", "mark.m"),
    *("", " ", "a", "b", "é", "'a%", '"', '"a,b"', "#", "# ", "%", "#N/A", "NA", "-", "²", "٣"),
    *("0", "1", "-1", "2.5", "2,5", "1,234", "1.234", "1e308", "1e999", "nan", "9" * 5000),
    *("2024-01-31", "1/2/2024", "31.01.2024 25:00", "0001-01-01T00:00+01:00", "1 May 2024 1:00 PM"),
    *("23:00", "2 days", "True", "trial", "{}", "{'weight': 2}", "{'a", "1700000000000000001"),
]
HEADERS = ["", "time", "time member", "run time process member m parent", "source target weight"]
HEADERS += [
    f"%%MatrixMarket matrix {kind}" for kind in ("array real general", "coordinate real symmetric")
]
OPTIONS = [{}, {"header": True}, {"header": False}, {"decimal": ","}, {"delimiter": " "}]


@st.composite
def tables(draw):
    header = draw(st.sampled_from(HEADERS)).split()
    width = len(header) or draw(st.integers(1, 4))
    cell = st.sampled_from(CELLS) | st.sampled_from("012")
    row = st.lists(cell, min_size=width, max_size=width) | st.lists(cell, max_size=5)
    rows = [header, *draw(st.lists(row, max_size=5))]
    return "\n".join(map(draw(st.sampled_from(",;\t |")).join, rows)).encode()


def read_in_every_way(path, options):
    for more in ({}, {"time": 0, "unit": "days"}, {"time": (0, 1), "unit": "h"}, {"origin": 1}):
        with contextlib.suppress(pp.FormatError):
            events = pp.read_events(path, **options, **more)
            assert np.isfinite(events.time).all()
            assert (events.time[1:] >= events.time[:-1]).all()
            assert len(events.process) == len(events.member) == len(events)
    for more in ({}, {"matrix": True, "directed": False}):
        with contextlib.suppress(pp.FormatError):
            edges = pp.read_graph(path, **options, **more)
            assert edges.names is None or len(edges.names) == edges.size
            assert np.isfinite(edges.weight).all()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    for name in ("a.npz", "a.parquet"):
        with EventWriter(folder / name, "ab") as writer:
            writer.write(pp.Events([1, 2], ["a", "b"]))
    frame = pd.DataFrame({"m": [0.5, 2]}, index=pd.RangeIndex(1, 3, name="time"))
    frame.to_parquet(folder / "b.parquet")
    frame.to_excel(folder / "b.xlsx")
    frame.to_csv(folder / "b.csv.gz", compression={"method": "gzip", "mtime": 0})
    np.save(folder / "b.npy", frame.to_records())
    return folder


@settings(deadline=None)
@given(content=tables() | st.binary(max_size=40), options=st.sampled_from(OPTIONS))
def test_any_text(folder, content, options):
    (folder / "any.csv").write_bytes(content)
    read_in_every_way(folder / "any.csv", options)


@pytest.mark.parametrize("name", ["a.npz", "a.parquet", "b.parquet", "b.xlsx", "b.npy", "b.csv.gz"])
@settings(deadline=None)
@given(place=st.integers(0, 10**6), byte=st.integers(0, 255))
def test_a_damaged_binary_file(folder, name, place, byte):
    content = bytearray((folder / name).read_bytes())
    content[place % len(content)] = byte
    (folder / f"damaged-{name}").write_bytes(content)
    read_in_every_way(folder / f"damaged-{name}", {})
