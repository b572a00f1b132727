"""Temporal networks from tables of contacts."""

import csv
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")
MET = {("A", "B", 0, 2), ("B", "C", 1.5, 3.5)}
HOURS = {"unit": "hours"}


def contacts_of(graph):
    names, rows = graph.names, zip(graph.edge, graph.start, graph.end, strict=True)
    return {(names[graph.source[k]], names[graph.target[k]], *times) for k, *times in rows}


def both_ways(contacts):
    return contacts | {(b, a, *times) for a, b, *times in contacts}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("source,target,start,end\nA,B,0,2\nB,C,1.5,3.5\n", {"start": "start", "end": "end"}),
        ("t;i;j;n\n0;A;B;2\n1,5;B;C;2\n", {"start": "T", "duration": "n"}),
        ("0 A B\n1.5 B C\n", {"start": 0, "duration": 2}),
        ("0 A B 2\n1.5 B C 2\n", {"start": 0, "duration": "3"}),
        ("0 A B\n1 B A\n0.5 A B\n1.5 B C\n2.5 B C\n", {"start": 0, "duration": 1}),
        ("A,B,100,102\nB,C,101.5,103.5\n", {"start": 2, "end": 3, "origin": 100}),
        (
            "a,b,from,to\nA,B,12/03/2024 23:00,13/03/2024 01:00\n"
            "B,C,13/03/2024 00:30,13/03/2024 02:30\n",
            {"source": "a", "target": "b", "start": "from", "end": "to", **HOURS},
        ),
        (
            "a,b,from,to\nA,B,2024-03-12 23:00,2024-03-13 01:00\n"
            "B,C,2024-03-13 00:30,2024-03-13 02:30\n",
            {"start": "from", "end": "to", **HOURS},
        ),
        (
            "a,b,day,in,out\nA,B,2024-03-01,11:00 AM,1:00 PM\nB,C,2024-03-01,12:30 PM,2:30 PM\n",
            {"start": ("day", "in"), "end": ("day", "out"), **HOURS},
        ),
        (
            "when,a,b\n2024-03-01 09:00,A,B\n2024-03-01 10:30,B,C\n",
            {"start": "when", "duration": timedelta(minutes=120), **HOURS},
        ),
        (
            "t,a,b,n\n0,A,B,120 minutes\n1.5,B,C,2 hours\n",
            {"start": "t", "duration": "n", **HOURS},
        ),
    ],
)
def test_each_spelling_gives_the_same_contacts(saved, text, options):
    assert contacts_of(pp.read_graph(saved(text), **options)) == both_ways(MET)
    assert contacts_of(pp.read_graph(saved(text), directed=True, **options)) >= {
        ("B", "C", 1.5, 3.5)
    }


def test_a_frame_with_dates_in_a_zone():
    start = pd.to_datetime(["2024-03-31 01:00", "2024-03-31 03:30"]).tz_localize("Europe/Paris")
    frame = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "start": start})
    frame["length"] = pd.Timedelta(hours=2)
    frame["end"] = frame["start"] + frame["length"]
    for options in ({"end": "end"}, {"duration": "length"}, {"duration": np.timedelta64(2, "h")}):
        graph = pp.read_graph(
            frame, start="start", origin="2024-03-31 01:00", directed=True, **options, **HOURS
        )
        assert contacts_of(graph) == MET


def test_nodes_keep_their_contacts_in_another_order(saved):
    graph = pp.read_graph(saved("0 A B\n1.5 B C\n"), start=0, duration=2, nodes=list("DCBA"))
    assert (graph.names, contacts_of(graph)) == (tuple("DCBA"), both_ways(MET))


def test_rounding_opens_no_gap_between_contacts_that_touch(saved):
    rows = "".join(f"{k / 10} A B\n" for k in range(-50, 500) if k != 200)
    graph = pp.read_graph(saved(rows), start=0, duration=0.1, directed=True)
    assert (graph.start.tolist(), graph.end) == ([-5, 20.1], pytest.approx([20, 50]))


TABLE = "a,b,start,end\nA,B,0,2\nB,C,5,3\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE, {"start": "start", "end": "end"}, "line 3, column 'end': '3' is before its start"),
        (TABLE.replace("3", ""), {"start": 2, "end": 3}, "line 3, column 'end': an empty cell"),
        (TABLE.replace("3", "-3"), {"start": 2, "duration": "end"}, "'-3' is not a duration"),
        (TABLE, {"start": "start"}, "need one of end="),
        (TABLE, {"start": "start", "end": "end", "duration": 1}, "need one of end="),
        (TABLE, {"duration": 1}, "duration= is for contacts"),
        (TABLE, {"start": "start", "end": "start"}, "two columns"),
        (TABLE, {"start": "begin", "end": "end"}, "no column 'begin' for start="),
        (TABLE, {"start": "start", "duration": 0}, "positive length"),
        (TABLE, {"start": "start", "duration": timedelta(1)}, "needs unit="),
        (TABLE, {"start": "start", "duration": 1}, "source= and target="),
        (TABLE, {"source": 0, "target": 2, "start": 2, "duration": 1}, "both nodes and times"),
        (TABLE, {"start": "start", "duration": 1, "weight": "end"}, "leave out weight="),
        ("0 A B 2\n1 B C 2\n", {"start": 0, "duration": 3}, "a length or a column"),
        ("t,a,b\n09:00,A,B\n", {"start": "t", "duration": 1}, r"start=\('Date', 'Time'\)"),
    ],
)
def test_a_wrong_table_or_option_says_why(saved, text, options, message):
    with pytest.raises(ValueError, match=message):
        pp.read_graph(saved(text), **options)


def test_unread_weights_and_times_of_day_are_told(saved):
    path, ends = saved("date,time,a,b,weight\n2024-03-01,09:00,A,B,3\n"), ("a", "b")
    with pytest.warns(UserWarning, match="each contact weighs 1"):
        pp.read_graph(path, *ends, start=("date", "time"), duration=1, **HOURS)
    with pytest.warns(UserWarning, match=r"start=\('date', 'time'\)"):
        pp.read_graph(path, *ends, None, start="date", duration=1, **HOURS)


def test_the_workplace_has_the_contacts_of_its_rows(data):
    path = data / "graphs" / "Workplace.csv"
    with path.open() as file:
        rows = {(row["node_a"], row["node_b"], int(row["time"])) for row in csv.DictReader(file)}
    graph = pp.read_graph(path, "node_a", "node_b", start="time", duration=20)
    slots = {
        (a, b, time)
        for a, b, start, end in contacts_of(graph)
        for time in range(int(start), int(end), 20)
    }
    assert (graph.size, slots) == (92, both_ways(rows))
    dated = pp.read_graph(
        path, 1, 2, start="datetime", duration=20 / 3600, origin="2013-06-24", **HOURS
    )
    assert np.array_equal(dated.edge, graph.edge)
    assert dated.end == pytest.approx(graph.end / 3600, rel=1e-14)
