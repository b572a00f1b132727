"""Dates beside times, durations and long numbers; and the columns that must not be overlooked."""

import numpy as np
import pytest

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [{}, {"time": 0}])
@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01 23:00:00\n2024-03-02 01:00:00\n",
        "When\n2024-03-01 23:00:00\n2024-03-02 01:00:00\n",
        "2024-03-01 23:00:00 +0900\n2024-03-01 17:00:00 +0100\n",
        "3/13/2024 11:00 PM\n3/14/2024 1:00 AM\n",
        "1 March 2024 23:00\n2 March 2024 01:00\n",
        "Mar 1, 2024 11:00 PM\nMar 2, 2024 1:00 AM\n",
    ],
)
def test_the_blank_in_a_date_parts_no_columns(saved, text, options):
    assert pp.read_events(saved(text), unit="hours", **options).time.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,Time,Mag\n2024-03-01,23:00:00,3.1\n2024-03-02,01:00:00,2\n", {}),
        ("Date Time Mag\n2024-03-01 23:00:00 3.1\n2024-03-02 01:00:00 2\n", {}),
        ("Time;Mag;Date\n23:00;3,1;01.03.2024\n1:00;2;02.03.2024\n", {}),
        ("Date,Time,Mag\n2024-03-01,23:00:00,3.1\n2024-03-02,01:00:00,2\n", {"time": None}),
        ("Date,Time,Mag\n1/3/2024,11:00 PM,3.1\n2/3/2024,1:00 AM,2\n", {"date_format": "%d/%m/%Y"}),
        ("Date,Time,Mag\n240301,2300,3.1\n240302,0100,2\n", {"date_format": "%y%m%d %H%M"}),
        ("2024-03-01 23:00 3.1\n2024-03-02 01:00 2\n", {"time": (0, 1), "marks": {"Mag": 2}}),
        ("2024-03-01 11:00 PM 3.1\n2024-03-02 1:00 AM 2\n", {"time": [0, 1], "marks": {"Mag": 3}}),
    ],
)
def test_a_date_beside_a_time_of_day(saved, text, options):
    options = {"time": ("Date", "Time"), "marks": ["Mag"], **options}
    events = pp.read_events(saved(text), unit="hours", origin="2024-03-01", **options)
    assert (events.time.tolist(), events.marks["Mag"].tolist()) == ([23, 25], [3.1, 2])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-03-01,", "column 'At': an empty cell is not a time of day"),
        ("2024-03-01,1230", "'1230' is not a time of day"),
        ("23:00,2024-03-01", "comes second"),
        (",23:00", "column 'On': an empty cell is not a date"),
        ("2024-03-01 05:00,23:00", "not a date alone"),
        ("2024-03-01,25:00", "'2024-03-01 25:00' is not a date"),
    ],
)
def test_half_of_a_date_and_time_is_refused(saved, row, cause):
    with pytest.raises(pp.FormatError, match=f"line 3.*{cause}"):
        pp.read_events(saved(f"On,At\n2024-03-01,01:00\n{row}\n"), time=("On", "At"), unit="h")


@pytest.mark.parametrize(
    ("first", "second", "origin", "times"),
    [
        ("1700000000000000001", "1700000000000000050", 1700000000000000000, [1, 50]),
        ("1700000000000000001", "1700000000000000050", "1700000000000000001", [0, 49]),
        ("1700000000.000000001", "1700000000.0000003", 1.7e9, [1e-9, 3e-7]),
        ("90071992547409930", "90071992547409931", np.int64(90071992547409929), [1, 2]),
    ],
)
def test_long_times_need_an_origin(saved, first, second, origin, times):
    path = saved(f"time\n{first}\n{second}\n")
    with pytest.warns(UserWarning, match="line 3.*more digits than a double.*origin="):
        pp.read_events(path)
    assert pp.read_events(path, origin=origin).time.tolist() == times


def test_long_integers_and_dates_lose_no_digits_in_silence(saved):
    times = np.array([1700000000000000001, 1700000000000000050])
    for read in (pp.read_events, pp.Events):
        with pytest.warns(UserWarning, match="more digits than a double"):
            read(times)
    assert pp.read_events(times, origin=times[0]).time.tolist() == [0, 49]
    with pytest.warns(UserWarning, match="more digits than a double.*origin="):
        pp.read_events(times.astype("datetime64[ns]"), unit="s", origin="1970-01-01")


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}"])
def test_neighbouring_doubles_are_read_in_silence(saved, form):
    times = [1.7e9, 1.7e9, float(np.nextafter(1.7e9, 2e9))]
    assert pp.read_events(saved("\n".join(map(form.format, times)))).time.tolist() == times


@pytest.mark.parametrize(("zeros", "unit"), [(3, "milli"), (6, "micro"), (9, "nano")])
def test_unix_times_that_are_not_in_seconds_are_pointed_out(saved, zeros, unit):
    path = saved(f"time\n1432984982{'0' * zeros}\n")
    with pytest.warns(UserWarning, match=f"Unix time in {unit}seconds.*origin="):
        assert pp.read_events(path).time[0] == 1432984982 * 10**zeros
    assert pp.read_events(path, origin=0).time[0] == 1432984982 * 10**zeros


def test_durations_as_pandas_writes_them(saved):
    path = saved("time,lag\n1 days 00:00:01.500000,\n-1 days +23:59:00,0 days 00:02:00\n")
    events = pp.read_events(path, unit="s", marks=["lag"])
    assert (events.time.tolist(), events.marks["lag"][0]) == ([-60, 86401.5], 120)
    with pytest.raises(pp.FormatError, match=r"is a duration\. Pass unit="):
        pp.read_events(path)


def test_true_and_false_are_marks_but_no_times(saved):
    path = saved("time,felt\n1,True\n2,FALSE\n3,\n4,true\n")
    np.testing.assert_array_equal(
        pp.read_events(path, marks="felt").marks["felt"], [1, 0, np.nan, 1]
    )
    with pytest.raises(pp.FormatError, match="'True' is not a number"):
        pp.read_events(path, time="felt")


@pytest.mark.parametrize(
    ("text", "options", "cause", "cure"),
    [
        ("trial,time\n1,0.1\n1,0.5\n2,0.2\n2,0.3\n", {}, "2 trials are superposed", {"run": 2}),
        ("time,Session ID\n1,a\n2,b\n", {}, "'Session ID'.*run=a", {"run": "b"}),
        ("7 0.1\n7 0.5\n8 0.2\n8 0.3\n", {"time": 1}, "column 0.*start again", {"member": 0}),
        ("time,count\n1,3\n2,1\n", {}, "each row is one event", {"marks": ["count"]}),
        ("Time,Process,Member,size\n1,a,0,2\n", {}, r"marks=\['size'\]", {"marks": []}),
        (
            "On,At\n2024-03-01,23:00\n",
            {"time": "On", "unit": "h"},
            r"time=\('On', 'At'\)",
            {"time": ("On", "At")},
        ),
        (
            "Date,Time\n2024-03-01,23:00\n2024-03-02,01:00\n",
            {"unit": "h", "date_format": "%H:%M"},
            r"time=\('Date', 'Time'\)",
            {"date_format": None},
        ),
        ("about 0.5\n1\n2\n", {}, "'about 0.5' is taken as the header", {"header": True}),
        ("Day,Hour\n2024-03-01,7\n", {"time": 0, "unit": "d"}, "'Hour'", {"marks": ["Hour"]}),
        ("cell,time\na,1\nb,2\nTotal,3\n", {}, "line 4.*row of totals", None),
        ("time,process\n1,birth\n2,Birth\n", {}, "'birth' and 'Birth'", {"process": "birth"}),
    ],
)
def test_what_plainly_matters_is_not_ignored_in_silence(saved, text, options, cause, cure):
    with pytest.warns(UserWarning, match=cause) as caught:
        pp.read_events(saved(text), **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert cure is None or len(pp.read_events(saved(text), **options | cure))


def test_one_trial_is_chosen_by_its_number(saved):
    path = saved("trial,time\n1,0.1\n1,0.5\n3,0.2\n")
    assert [pp.read_events(path, run=k).time.tolist() for k in (1, 2, 3)] == [[0.1, 0.5], [], [0.2]]
    with pytest.raises(pp.FormatError, match="no events of run 0"):
        pp.read_events(path, run=0)


def test_public_files_are_warned_of_only_where_they_have_trials(data):
    folder = data / "events"
    assert len(pp.read_events(folder / "japanese-earthquakes.csv", time="Timestamp")) == 6054
    assert len(pp.read_events(folder / "san-jacinto.csv", unit="days")) == 21291
    assert len(pp.read_events(folder / "grasshopper_spike_times1.txt")) == 929
    with pytest.warns(UserWarning, match="15 trials"):
        pp.read_events(folder / "cockroach-citronellal.csv", member="neuron")
