"""Typed tables: frames, Parquet as pandas writes it, workbooks and arrays."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import pointproc as pp
from pointproc.formats import text

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["pandas", "parquet", "arrow", "pandas on arrow", "polars"])
def held(request, tmp_path):
    """A pandas frame in each form that keeps its types."""

    def hold(frame):
        if request.param == "parquet":
            frame.to_parquet(tmp_path / "frame.parquet")
            return tmp_path / "frame.parquet"
        if request.param == "polars":
            is_kept = any(frame.index.names) or frame.index.dtype.kind != "i"
            return pl.from_pandas(frame.reset_index(drop=not is_kept))
        table = pa.Table.from_pandas(frame)
        if request.param == "pandas on arrow":
            return table.to_pandas(types_mapper=pd.ArrowDtype)
        return table if request.param == "arrow" else frame

    return hold


@pytest.mark.parametrize("times", [[10, 20, 30], [1, 2, 7], [0, 1, 2], [0.5, 1, 4]])
def test_times_in_the_index(held, times):
    frame = pd.DataFrame({"time": times, "mag": [7.0, 8, 9]}).set_index("time")
    assert pp.read_events(held(frame)).time.tolist() == times
    assert pp.read_events(held(frame), marks=["mag"]).marks["mag"].tolist() == [7, 8, 9]
    with pytest.raises(pp.FormatError, match="say which column"):
        pp.read_events(held(frame.rename_axis("onset")))


def test_an_index_of_periods_or_without_columns(tmp_path):
    months = pd.DataFrame({"m": [7, 8]}, pd.period_range("2024-01", periods=2, freq="M"))
    bare = pd.DataFrame(index=pd.RangeIndex(0, 62, 31, name="time"))
    for frame, options in ((months, {"unit": "days"}), (bare, {})):
        frame.to_parquet(tmp_path / "frame.parquet")
        for source in (frame, tmp_path / "frame.parquet"):
            assert pp.read_events(source, **options).time.tolist() == [0, 31]


def test_an_index_without_a_name(tmp_path):
    dated = pd.DataFrame({"mag": [7.0, 8]}, index=pd.date_range("2024-03-01", periods=2))
    chosen = pd.DataFrame({"t": [1.0, 2, 3, 4]}).iloc[[0, 1, 3]]
    unclear = pd.DataFrame({"mag": [7.0, 8, 9]}, index=range(10, 40, 10))

    def parquet(frame):
        frame.to_parquet(tmp_path / "frame.parquet")
        return tmp_path / "frame.parquet"

    for hold in (pd.DataFrame, parquet):
        assert pp.read_events(hold(dated), unit="hours").time.tolist() == [0, 24]
        assert pp.read_events(hold(chosen)).time.tolist() == [1, 2, 4]
        with pytest.warns(UserWarning, match="not from the index"):
            pp.read_events(hold(unclear))


@pytest.mark.parametrize(
    ("zone", "stamp", "minutes"),
    [
        ("Asia/Tokyo", "2024-03-01 12:00:30", 0.5),
        ("-03:00", "2024-03-01 12:00:30", 0.5),
        ("UTC", "2024-03-01 12:00:30", 0.5),
        # The clocks go forward by an hour on the 31st.
        ("Europe/Berlin", "2024-04-01 12:00", 31 * 24 * 60 - 60),
    ],
)
def test_the_origin_is_in_the_zone_of_the_column(held, zone, stamp, minutes):
    frame = pd.DataFrame({"time": pd.to_datetime([stamp]).tz_localize(zone)})
    events = pp.read_events(held(frame), unit="minutes", origin="2024-03-01 12:00")
    assert events.time.tolist() == [minutes]


def test_an_origin_that_the_clocks_show_twice_is_refused(held):
    frame = pd.DataFrame({"time": pd.to_datetime(["2024-11-01"]).tz_localize("Europe/Berlin")})
    with pytest.raises(ValueError, match="show it twice"):
        pp.read_events(held(frame), unit="h", origin="2024-10-27 02:30")


@pytest.mark.parametrize(
    "names", [[b"a", "é".encode()], pd.Categorical(["a", "é"], ["é", "unused", "a"])]
)
def test_names_as_bytes_and_categories(held, names):
    frame = pd.DataFrame({"time": pd.Categorical([1.5, 2]), "process": names, "cell": names})
    events = pp.read_events(held(frame), member="cell", members=["é", "a"])
    assert (events.names, events.member.tolist()) == (("a", "é"), [1, 0])
    assert events.time.tolist() == [1.5, 2]


def test_durations_truths_and_gaps(held):
    frame = pd.DataFrame(
        {
            "time": pd.to_timedelta(["1.5s", "2 days 1ns"]),
            "lag": pd.to_timedelta([None, "1min"]),
            "felt": pd.array([True, None], "boolean"),
            "n": pd.array([None, 3], "Int64"),
            "x": [0.5, 1],
        }
    )
    events = pp.read_events(held(frame), unit="seconds", marks=["lag", "felt", "n"])
    assert events.time.tolist() == [1.5, 172800.000000001]
    assert_array_equal(list(events.marks.values()), [[np.nan, 60], [1, np.nan], [np.nan, 3]])
    assert pp.read_events(held(frame), time="x", unit="min", marks="lag").marks["lag"][1] == 1
    with pytest.raises(pp.FormatError, match=r"row 1, column 'lag': an empty cell"):
        pp.read_events(held(frame), time="lag", unit="s")


@pytest.mark.parametrize("day", [dt.date, dt.datetime])
@pytest.mark.parametrize("clock", [dt.time, lambda hours: dt.timedelta(hours=hours)])
def test_a_typed_date_beside_a_typed_time(held, day, clock):
    frame = pd.DataFrame({"On": [day(2024, 3, 1), day(2024, 3, 2)], "At": [clock(23), clock(1)]})
    assert pp.read_events(held(frame), time=("On", "At"), unit="h").time.tolist() == [0, 2]


def test_edges_from_a_frame(held):
    frame = pd.DataFrame({"pre": ["x", "a", "b"], "post": ["x", "b", "c"], "weight": [1, 2, 0.5]})
    for edges in (frame.iloc[1:], frame.iloc[1:].set_index(["pre", "post"])):
        graph = pp.read_graph(held(edges))
        assert (graph.names, graph.weight.tolist()) == (("a", "b", "c"), [2, 0.5])


def test_a_matrix_from_a_frame(held):
    frame = pd.DataFrame({"b": [2, 0], "a": [0, 3]}, index=["a", "b"])
    graph = pp.read_graph(held(frame))
    assert (graph.names, graph.toarray().tolist()) == (("a", "b"), [[0, 2], [3, 0]])


def test_events_come_back_from_their_own_frame(held):
    events = pp.Events([1, 2, 3], ["b", "a", "b"], [0, 1, 2], {"size": [4, 5, 6]})
    events.parent = np.array([-1, 0, 1])
    assert pp.read_events(held(events.to_pandas())).parent.tolist() == [-1, 0, 1]
    part = pp.read_events(events.to_pandas().iloc[1:].assign(note="seen"))
    assert (list(part.marks), part.parent, part.member.tolist()) == (["size"], None, [1, 2])


@pytest.mark.parametrize(
    "column", [pd.Series, pd.Index, pl.Series, np.array, lambda x: pl.LazyFrame({"t": x})]
)
def test_a_single_column(column):
    assert pp.read_events(column([2.0, 1.0])).time.tolist() == [1, 2]


def test_arrays_in_npy(tmp_path):
    def stored(array):
        np.save(tmp_path / "array.npy", array)
        return tmp_path / "array.npy"

    assert pp.read_events(stored([2.0, 1.0])).time.tolist() == [1, 2]
    assert pp.read_events(stored([[2.5, 0], [1, 3]]), time=0, member=1).member.tolist() == [3, 0]
    records = np.array([(1.5, b"a")], [("time", float), ("process", "S3")])
    assert pp.read_events(stored(records)).names == ("a",)
    assert pp.read_graph(stored([[0, 1, 0.5], [1, 2, 2.5]])).weight.tolist() == [0.5, 2.5]
    assert_array_equal(pp.read_graph(stored(np.eye(4, k=1))).toarray(), np.eye(4, k=1))
    assert len(pp.read_graph(stored(np.eye(3, k=1, dtype=bool)))) == 2
    with pytest.warns(UserWarning, match="matrix=True"):
        pp.read_graph(stored([[0, 1], [1, 1]]))
    for bad, cause in [(np.zeros((2, 2, 2)), "shape"), (np.array([{}]), "pickle")]:
        with pytest.raises(pp.FormatError, match=cause):
            pp.read_events(stored(bad))
    with pytest.raises(pp.FormatError, match=r"row 2.*finite"):
        pp.read_events(np.ma.array([1.0, 2.0], mask=[0, 1]))


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_table_among_titles_and_notes(workbook):
    rows = [
        [None, "Quakes of March"],
        [],
        [None, "Date", "Time", 'Size "M"', "Felt"],
        [None, dt.date(2024, 3, 1), dt.time(23), 1.234, True],
        [],
        [None, dt.datetime(2024, 3, 2), dt.time(1, 30), 2, False],
    ]
    path = workbook(notes=[["Exported by me"]], quakes=rows)
    events = pp.read_events(path, time=("Date", "Time"), unit="h", marks={"m": 2, "felt": "Felt"})
    assert events.time.tolist() == [0, 2.5]
    assert_array_equal(list(events.marks.values()), [[1.234, 2], [1, 0]])


def test_one_of_several_sheets(workbook):
    path = workbook(a=[["time"], [1]], b=[["time"], [2]])
    with pytest.warns(UserWarning, match="only the sheet 'a'.*sheet="):
        assert pp.read_events(path).time.tolist() == [1]
    assert [pp.read_events(path, sheet=sheet).time[0] for sheet in ("b", 0)] == [2, 1]
    with pytest.raises(pp.FormatError, match="no sheet 'c'"):
        pp.read_events(path, sheet="c")


def test_a_matrix_on_a_sheet(workbook):
    graph = pp.read_graph(workbook(a=[[None, "A", "B"], ["A", None, 1], ["B", 2.5]]))
    assert (graph.names, graph.toarray().tolist()) == (("A", "B"), [[0, 1], [2.5, 0]])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=1+1", "never calculated"), ("#DIV/0!", "not a number"), ("1,234", "thousands mark")],
)
def test_a_cell_without_a_plain_value_is_refused(workbook, cell, cause):
    with pytest.raises(pp.FormatError, match=f"sheet 'a', row 2, column 'm'.*{cause}"):
        pp.read_events(workbook(a=[["time", "m"], [0.5, cell]]), marks=["m"])


def test_a_formula_gives_its_saved_result(workbook, tmp_path):
    path, calculated = workbook(a=[["time"], [1], ["=1+1"]]), tmp_path / "calculated.xlsx"
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(calculated, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>")
            new.writestr(name, part.replace(b'ref="A1:A3"', b'ref="A1"'))
    assert pp.read_events(calculated).time.tolist() == [1, 2]


def test_a_workbook_over_the_limit_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 40_000)
    with pytest.raises(pp.FormatError, match="unpacks to over the limit"):
        pp.read_events(workbook(a=[[k] for k in range(1000)]))
    with pytest.raises(pp.FormatError, match="spans over the limit"):
        pp.read_events(workbook(a=[[1], {"XFD": 1}]))
