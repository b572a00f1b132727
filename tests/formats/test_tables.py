import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp


@pytest.mark.parametrize(
    "text",
    [
        "time,size\n0.5,3\n1250.25,4.5\n",
        "size,time\n4.5,1250.25\n3,0.5",
        " TIME , Size \n 0.5 , 3 \n 1250.25 , 4.5 \n",
        "time;size\n0,5;3\n1250,25;4,5\n",
        "sep=;\ntime;size\n0,5;3\n1.250,25;4,5\n",
        "time\tsize\n0,5\t3\n1 250,25\t4,5\n",
        "time|size\n.5|+3\n1.25025e3|4.5\n",
        "  time   size\n   0.5   3\n1.25025D+03   4.5\n",
        '"time","size"\n"0.5","3"\n"1,250.25","4.5"\n',
        'time,note,size\n0.5,"a, ""b""\nc",3\n1250.25,,4.5\n',
        "Size and time of events\nSaved on 3 May, by me\n\ntime,size\n0.5,3\n1250.25,4.5\n",
        "# a comment\ntime,size\n\n0.5,3\n,\n% another\n1250.25,4.5\n\n",
        "# time size\n0.5 3\n1250.25 4.5\n",
        "time,size,,\n0.5,3,,\n1250.25,4.5\n",
        ",time,size\n0,0.5,3\n1,1250.25,4.5\n",
    ],
)
def test_ways_of_saving_events_give_one_result(saved, text):
    events = pp.read_events(saved(text), process="quake", marks={"magnitude": "size"})
    assert events.names == ("quake",)
    assert events.time.tolist() == [0.5, 1250.25]
    assert events.marks["magnitude"].tolist() == [3, 4.5]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1.5\n2\n", {}),
        ("Spikes\n1.5\n2\n", {}),
        ("1,5\n2,0\n", {"decimal": ","}),
        ("A title\n7 1.5\n8 2\n", {"time": 1}),
        ("time;n\n1.500;1\n2.000;2\n", {"decimal": "."}),
        ("run,time\n0,9\n1,1.5\n1,2\n", {"run": 1}),
    ],
)
def test_bare_columns_and_options(saved, text, options):
    assert pp.read_events(saved(text), **options).time.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-02-28 12:00:00", "2024-03-01 18:00:00", {}),
        ("2024-02-28T12:00Z", "2024-03-01T20:00+02:00", {"origin": "2024-02-28T00:00Z"}),
        ("28.02.2024 12:00", "01.03.2024 18:00", {}),
        ("28/02/2024 12:00", "01/03/2024 18:00", {}),
        ("2/28/2024 12:00 PM", "3/1/2024 6:00 PM", {}),
        ("28 Feb 2024 12:00", "1 March 2024 18:00", {}),
        ("2024/02/28 12:00", "2024/03/01 18:00", {"origin": np.datetime64("2024-02-28")}),
        ("24022812", "24030118", {"date_format": "%y%m%d%H"}),
    ],
)
def test_dates_count_from_the_origin(saved, first, second, options):
    path = saved(f"time,n\n{second},1\n{first},2\n")
    options = {"origin": "2024-02-28", **options}
    assert pp.read_events(path, unit="days", **options).time.tolist() == [0.5, 2.75]
    assert pp.read_events(path, unit="h", **{**options, "origin": None}).time.tolist() == [0, 54]


def test_dates_keep_their_nanoseconds(saved):
    path = saved("time\n2024-01-01 00:00:00.000000100\n2024-01-01 00:00:00.000001350\n")
    assert_allclose(pp.read_events(path, unit="seconds").time, [0, 1.25e-6], rtol=1e-12)


def test_processes_and_named_members(saved):
    path = saved("time,Process,cell\n2,b, Zoe\u0308\n1,a,7.0\n")
    events = pp.read_events(path, process=None, member="cell", members=["x", 7, "Zoë"])
    assert [events.names[code] for code in events.process] == ["a", "b"]
    assert events.member.tolist() == [1, 2]


def test_a_missing_mark_is_nan(saved):
    events = pp.read_events(saved("time,m\n1,\n2,NA\n3,4\n"), marks=["m"])
    assert_array_equal(events.marks["m"], [np.nan, np.nan, 4])


def test_a_data_frame_in_parquet(tmp_path):
    dates = pd.to_datetime(["2024-01-02", "2024-01-01"], utc=True)
    pd.DataFrame({"Time": dates, "member": [4, 5]}).to_parquet(tmp_path / "a.parquet")
    events = pp.read_events(tmp_path / "a.parquet", unit="hours")
    assert (events.time.tolist(), events.member.tolist()) == ([0, 24], [5, 4])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "no header and no rows"),
        ("time,m\n1,2\nsoon,3\n", {}, "line 3, column 'time': 'soon' is not a number"),
        ("time,m\n1,2\n,3\n", {}, "line 3.*an empty cell"),
        ("time\n1\ninf\n", {}, "line 3.*not a finite number"),
        ("time\n1\n1_0\n", {}, "line 3.*not a number"),
        ("time,m\n1,2\n#DIV/0!,3\n", {}, "line 3.*not a number"),
        ("time,m\n1,2\n3\n4,5\n", {}, "line 3.*1 field"),
        ("time,m\n1,2\n3,5,6\n4,5\n", {}, "line 3.*3 fields"),
        ('time,m\n1,"a\n2,b\n', {}, "line 2: a quote is not closed"),
        ('time,m\n1,"a\n2,b\n3,c"\n', {}, "line 2.*further rows"),
        ("time,m\n1,2\ntime,m\n3,4\n", {}, "line 3: the header comes again"),
        ("1,2\ntime,m\n3,4\n", {}, "line 1.*looks like a row"),
        ("time;m\n1.234;2\n", {}, "line 2.*thousands mark"),
        ("time;m\n1.5;2\n2,5;3\n", {}, "line 3.*one mark throughout"),
        ("1,5\n2,5\n", {}, "one number or two columns"),
        ("a,b\n1,2\n", {}, "time=.*a, b"),
        ("time,Time\n1,2\n", {"time": "TIME"}, "both headed"),
        ("time,magnitude\n1,2\n", {"marks": ["magnitud"]}, "Did you mean 'magnitude'"),
        ("time\n2024-01-01\n", {}, "is a date. Pass unit="),
        ("time\n01/02/2024\n", {"unit": "days"}, "line 2.*day or the month first"),
        ("time\n2024-01-01\n2024-02-30\n", {"unit": "days"}, "line 3.*not a date"),
        ("time\n2024-01-01T00:00\n2024-01-02T00:00Z\n", {"unit": "days"}, "line 3.*time zone"),
        ("time\n12.5\n", {"unit": "days"}, "are for dates"),
        ("time,member\n1,1.5\n", {}, "line 2.*not an integer"),
        ("time,member\n1,a\n", {}, "pass members="),
        ("time,member\n1,ab\n2,abd\n", {"members": ["ab", "c"]}, "line 3.*Did you mean 'ab'"),
        ("run,time\n0,1\n1,2\n", {}, "line 3.*second of 2 runs"),
        ("run,time\n0,1\n1,2\n", {"run": 2}, "no events of run 2"),
    ],
)
def test_broken_or_ambiguous_events_name_the_cause(saved, text, options, cause):
    with pytest.raises(pp.FormatError, match=cause):
        pp.read_events(saved(text), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Source,Target,Weight\nb , a ,1.5\na,c,1\nb,a,0.5\n", {}),
        ("weight;to;from\n2,0;a;b\n1;c;a\n", {}),
        ("b a 2\na c 1\n", {}),
        ("b\ta\na\tc\nb\ta\n", {}),
        ("# FromNode\tToNode\nb\ta\na\tc\nb\ta\n", {}),
        ("from,to,weight\nb,a,7\na,c,7\nb,a,7\n", {"weight": None}),
        ("pre,post,n\nb,a,2\na,c,1\n", {"source": "PRE", "target": "post", "weight": 2}),
    ],
)
def test_ways_of_saving_a_graph_give_one_result(saved, text, options):
    edges = pp.read_graph(saved(text), **options)
    assert edges.names == ("b", "a", "c")
    assert edges.toarray().tolist() == [[0, 2, 0], [0, 0, 1], [0, 0, 0]]


def test_an_undirected_row_goes_both_ways_and_a_loop_once(saved):
    edges = pp.read_graph(saved("5 9 0.5\n9 9 3\n"), directed=False)
    assert edges.toarray().tolist() == [[0, 0.5], [0.5, 3]]


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("7,8.0\n8,7.0\n", ("7", "8")),
        ("1.0,1.5\n", ("1.0", "1.5")),
        ("007,7\n", ("007", "7")),
        ("Zoe\u0308,NA\nNA,Zoë\n", ("Zoë", "NA")),
    ],
)
def test_spellings_of_one_node_are_one_node(saved, rows, names):
    assert pp.read_graph(saved("source,target\n" + rows)).names == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target\na,\n", "line 2, column 'target': an empty cell"),
        ("source,target\n1,2\n2,NA\n", "line 3.*not the name of a node"),
        ("source,target\na,b\n#REF!,a\n", "line 3.*not the name of a node"),
        ("source,target,weight\na,b,\n", "line 2.*finite number"),
        ("source,target,weight\na,b,1e308\na,b,1e308\n", "from 'a' to 'b'.*inf"),
        ("source,weight,kind\na,1,x\n", "say which columns"),
        ("20 1 2\n40 2 3\n", "say which columns"),
        ("a,b\nc,d\n", "line 1.*header or a row"),
        ("source,target\na,b\n#tag,a\n", "line 3.*comment or a row"),
    ],
)
def test_a_broken_or_ambiguous_graph_names_the_cause(saved, text, cause):
    with pytest.raises(pp.FormatError, match=cause):
        pp.read_graph(saved(text))


@pytest.mark.parametrize(
    ("name", "time", "mark", "count", "layout"),
    [
        ("coal.csv", "date", "rownames", 191, {}),
        ("japanese-earthquakes.csv", "Timestamp", "Mag", 6054, {}),
        ("miyagi2003.etas", 4, 3, 2305, {"sep": r"\s+", "header": None, "skiprows": 1}),
        ("grasshopper_spike_times1.txt", 0, 0, 929, {"header": None, "comment": "#"}),
    ],
)
def test_public_events_load_as_pandas_reads_them(data, name, time, mark, count, layout):
    path = data / "events" / name
    events = pp.read_events(path, time=time, marks={"m": mark})
    frame = pd.read_csv(path, converters={time: float, mark: float}, **layout)
    frame = frame.sort_values(time, kind="stable")
    assert len(events) == count
    assert_array_equal(events.time, frame[time])
    assert_array_equal(events.marks["m"], frame[mark])


def test_the_connectome_loads_as_pandas_reads_it(data):
    path = data / "graphs" / "herm_full_edgelist.csv"
    edges = pp.read_graph(path, source="Source", target="Target", weight="Weight")
    frame = pd.read_csv(path)
    expected = frame.groupby([frame.Source.str.strip(), frame.Target.str.strip()]).Weight.sum()
    found = zip(edges.source, edges.target, edges.weight, strict=True)
    assert edges.size == 448
    assert {(edges.names[s], edges.names[t]): w for s, t, w in found} == expected.to_dict()


def test_contacts_load_as_a_graph_and_as_events_on_it(data):
    path = data / "graphs" / "Workplace.csv"
    edges = pp.read_graph(path, "node_a", "node_b", directed=False)
    assert (edges.size, edges.weight.sum()) == (92, 2 * 9827)
    events = pp.read_events(path, time="datetime", unit="s", member="node_a", members=edges.names)
    frame = pd.read_csv(path).sort_values("time", kind="stable")
    assert_array_equal(events.time, frame.time - frame.time.min())
    assert [int(edges.names[k]) for k in events.member] == frame.node_a.tolist()


def test_importing_the_package_loads_no_table_library():
    libraries = {"scipy", "pandas", "polars", "pyarrow", "openpyxl"}
    code = f"import sys, pointproc; print({libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
