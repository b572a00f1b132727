import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pointproc as pp
from pointproc.formats.tables import sinks
from pointproc.formats.writers import EventWriter, StateWriter


@pytest.fixture(scope="module", params=[".csv", ".parquet", ".npz"])
def suffix(request):
    return request.param


@pytest.fixture
def path(tmp_path, suffix):
    return tmp_path / f"out{suffix}"


def random_events(count, seed):
    generator = np.random.default_rng(seed)
    size = np.where(generator.random(count) < 0.3, np.nan, generator.normal(size=count))
    processes = generator.choice(["a", "b"], count)
    members = generator.integers(2**31, size=count)
    return pp.Events(generator.exponential(size=count), processes, members, {"size": size})


def assert_same(found, expected):
    assert found.time.tobytes() == expected.time.tobytes()
    assert [found.names[k] for k in found.process] == [expected.names[k] for k in expected.process]
    assert_array_equal(found.member, expected.member)
    assert list(found.marks) == list(expected.marks)
    for name, values in expected.marks.items():
        assert_array_equal(found.marks[name], values)


def test_runs_written_in_parts_read_back_exactly(path, monkeypatch):
    monkeypatch.setattr(sinks, "_GROUP_CELLS", 500)
    runs = [random_events(count, seed) for seed, count in enumerate([300, 0, 70])]
    with EventWriter(path, ["b", "a"], ["size"]) as writer:
        for number, events in enumerate(runs):
            for start in range(0, 300, 40):
                writer.write(events[start : start + 40], run=number)
    for number, events in enumerate(runs):
        assert_same(pp.read_events(path, run=number), events)


NAMES = st.lists(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=4)
    | st.text("=,;\t\n\"' #%1a", min_size=1, max_size=4),
    min_size=1,
    max_size=3,
    unique=True,
)
TIMES = st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(names=NAMES, time=TIMES, value=st.floats())
@example(names=["time", "Run", "parent"], time=[1.234, 2.345, 3.456], value=1.234)
@example(names=["mark.a", "process.names", "r_un"], time=[0, 1, 2], value=np.inf)
@example(names=["a time b", "NA", "a.npy"], time=[0, 1, 2], value=np.nan)
def test_any_names_and_numbers_read_back_exactly(tmp_path_factory, suffix, names, time, value):
    path = tmp_path_factory.getbasetemp() / f"names{suffix}"
    events = pp.Events(time, (3 * names)[:3], marks={name: [value, 1, 2] for name in names})
    with EventWriter(path, names, names) as writer:
        writer.write(events)
    assert_same(pp.read_events(path), events)


def test_parents_count_from_the_start_of_the_run(path):
    with EventWriter(path, ["event"]) as writer:
        for start in (0, 2):
            events = pp.Events([start, start + 1])
            events.parent = np.array([-1, 0])
            writer.write(events)
    assert pp.read_events(path).parent.tolist() == [-1, 0, -1, 2]


def test_a_file_without_events_keeps_its_columns(path):
    with EventWriter(path, ["a"], ["size"]):
        pass
    events = pp.read_events(path)
    assert (len(events), list(events.marks)) == (0, ["size"])


def test_a_plain_csv_is_plain(tmp_path):
    with EventWriter(tmp_path / "out.csv", ["S + I -> 2 I"], ["size"]) as writer:
        writer.write(pp.Events([0.1], "S + I -> 2 I", 3))
    assert (tmp_path / "out.csv").read_text() == "time,process,member,size\n0.1,S + I -> 2 I,3,\n"


@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@a", "\t=a", "a;=b", "a,=b", "a\n=b", "007", "1e5", "1/2", "TRUE"]
)
def test_names_stay_text_in_a_spreadsheet(tmp_path, name):
    with EventWriter(tmp_path / "events.csv", [name], [name]) as writer:
        writer.write(pp.Events([1], name))
    with StateWriter(tmp_path / "states.csv") as writer:
        writer.write([1], {name: [2]})
    events, states = (
        list(csv.reader((tmp_path / file).read_text().splitlines()))
        for file in ("events.csv", "states.csv")
    )
    for cell in (events[0][3], events[1][1], states[0][1]):
        assert cell.startswith("'")
        assert not set(cell) & set(",;\t\n")


def test_states_have_a_column_for_each_entry(path):
    with StateWriter(path) as writer:
        for run in range(2):
            states = {"N": [2**60 + 1, run], "x": [[0.1, 0.2], [0.3, 0.4]], "time": [True, False]}
            writer.write([0, 1], states, run=run)
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".npz": np.load}[path.suffix]
    assert {name: list(column) for name, column in read(path).items()} == {
        "run": [0, 0, 1, 1],
        "time": [0, 1, 0, 1],
        "N": [2**60 + 1, 0, 2**60 + 1, 1],
        "x[0]": [0.1, 0.3, 0.1, 0.3],
        "x[1]": [0.2, 0.4, 0.2, 0.4],
        "state.time": [1, 0, 1, 0],
    }
    assert pp.read_events(path, run=1, marks=["x[1]"]).marks["x[1]"].tolist() == [0.2, 0.4]


def test_memory_does_not_grow_with_the_file(path, monkeypatch):
    monkeypatch.setattr(sinks, "_GROUP_CELLS", 1000)
    time, parts = np.arange(1000.0), 100
    with StateWriter(path) as writer:
        writer.write(time, {})
        tracemalloc.start()
        for _ in range(parts):
            writer.write(time, {})
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert held < parts * time.nbytes / 10


@pytest.mark.parametrize(
    ("events", "run", "cause"),
    [
        (pp.Events([0], "a"), None, "before the last one written"),
        (pp.Events([2], "b"), None, "not told of the process or mark 'b'"),
        (pp.Events([2], "a", marks={"m": [1]}), None, "not told of the process or mark 'm'"),
        (pp.Events([2], "a"), 1, "same columns, but 'run' differs"),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(path, events, run, cause):
    def write():
        with EventWriter(path, ["a"]) as writer:
            writer.write(pp.Events([1], "a"))
            writer.write(events, run)

    path.write_text("old")
    with pytest.raises(ValueError, match=cause):
        write()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_bad_path_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.parquet, \.npz"):
        StateWriter(tmp_path / "out.xlsx")
    with pytest.raises(FileNotFoundError, match="no folder"):
        StateWriter(tmp_path / "missing" / "out.csv")
