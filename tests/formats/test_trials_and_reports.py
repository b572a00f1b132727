"""`read_trials` and `read_reports`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pointproc as pp
from pointproc.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def times(trials):
    return [events.time.tolist() for events in trials]


def test_trials_are_parted_and_each_is_sorted(saved):
    path = saved("Trial;Cell;time;size\n10;b;2,5;1\n9;a;3;2\n10;a;1;3\n9.0;b;0,5;4\n")
    trials = pp.read_trials(path, process="x", member="cell", members=["a", "b"], marks=["size"])
    assert times(trials) == [[0.5, 3], [1, 2.5]]
    assert [events.member.tolist() for events in trials] == [[1, 0], [0, 1]]
    assert [events.marks["size"].tolist() for events in trials] == [[4, 2], [3, 1]]


def test_named_trials_keep_their_order_and_share_an_origin(saved):
    path = saved("day,time\nwet,2024-01-03\ndry,2024-01-01\nwet,2024-01-02\n")
    assert times(pp.read_trials(path, "day", unit="days")) == [[1, 2], [0]]


def test_a_trial_without_events_is_listed_or_warned_of(saved):
    path = saved("trial,time\n01,1\n03,2\n")
    assert times(pp.read_trials(path, trials=range(1, 5))) == [[1], [], [2], []]
    with pytest.warns(UserWarning, match=r"no rows for the trials 2,.*trials=range\(1, 4\)"):
        assert times(pp.read_trials(path)) == [[1], [2]]


def test_trials_that_another_column_parts_further_are_warned_of(saved):
    rows = [(1, 1, 1), (1, 1, 2), (1, 1, 3), (2, 2, 1), (2, 2, 2), (2, 2, 3)]
    frame = pd.DataFrame(rows, columns=["session", "trial", "time"])
    assert len(pp.read_trials(frame, "trial")) == 2
    with pytest.warns(UserWarning, match="'session' is ignored.*superposed"):
        pp.read_trials(frame.assign(trial=1), "trial")


def test_the_runs_that_the_command_writes_are_trials(tmp_path):
    path = str(tmp_path / "runs.csv")
    main(["run", "hawkes_network", "--t-end", "1", "--runs", "3", "--seed", "1", "--out", path])
    assert times(pp.read_trials(path)) == times(pp.read_events(path, run=k) for k in range(3))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,time\n1,2\n", {}, "say which column tells the trials apart"),
        ("trial,time\n1,2\n,3\n", {}, "line 3.*an empty cell"),
        ("trial,time\n1,2\nNA,3\n", {}, "line 3.*does not name a trial"),
        ("trial,time\n1,2\n5,3\n", {"trials": [1, 2]}, "line 3.*is not among trials="),
    ],
)
def test_bad_trials(saved, text, options, message):
    with pytest.raises(pp.FormatError, match=message):
        pp.read_trials(saved(text), **options)


def test_reports_are_all_columns_of_numbers_in_time_order(saved):
    reports = pp.read_reports(saved("time;cases;note;deaths\n2;1,5;late;NA\n1;4;;0\n"))
    assert (reports.time.tolist(), list(reports.columns)) == ([1, 2], ["cases", "deaths"])
    assert_array_equal([reports["cases"], reports["deaths"]], [[4, 1.5], [0, np.nan]])


def test_reports_from_chosen_columns_of_a_frame_by_date():
    frame = pd.DataFrame(
        {"a": [1, 2], "b": [3, 4]}, pd.date_range("2024-01-08", periods=2, freq="7D")
    )
    reports = pp.read_reports(frame, columns={"x": ["b", 0]}, unit="weeks", origin="2024-01-01")
    assert (reports.time.tolist(), reports["x"].tolist()) == ([1, 2], [[3, 1], [4, 2]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,a\n1,2\n2,3\n1,4\n", {}, "line 4.*is the time of line 2 again"),
        ("time,a\n1,2\n2,<5\n", {}, "line 3.*'<5' is not a number"),
        ("time,a\n1,2\n2,inf\n", {}, "line 3.*not finite"),
        ("time,a\n1,x\n", {}, "no numbers beside its times"),
        ("time,a\n", {}, "has no rows"),
        ("time,a,a\n1,2,3\n", {}, "both headed 'a'"),
        ("1 2\n3 4\n", {"time": 0}, "name the reports"),
        ("time,cases\n1,2\n", {"columns": ["case"]}, "Did you mean 'cases'"),
    ],
)
def test_bad_reports(saved, text, options, message):
    with pytest.raises(pp.FormatError, match=message):
        pp.read_reports(saved(text), **options)


def test_the_influenza_outbreak(data):
    path = data / "counts" / "school-influenza-1978.csv"
    reports = pp.read_reports(path, "date", ["in_bed"], unit="days", origin="1978-01-21")
    assert reports.time.tolist() == list(range(1, 15))
    assert reports["in_bed"].tolist() == pd.read_csv(path)["in_bed"].tolist()
