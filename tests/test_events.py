import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pointproc as pp


@pytest.fixture
def events():
    return pp.Events([3, 1, 2, 1], ["a", "b", "a", "a"], [0, 1, 2, 3], {"m": [30, 10, np.nan, 11]})


def test_events_are_sorted_and_ties_keep_their_order(events):
    assert events.time.tolist() == [1, 1, 2, 3]
    assert [events.names[code] for code in events.process] == ["b", "a", "a", "a"]
    assert events.member.tolist() == [1, 3, 2, 0]
    assert_array_equal(events.marks["m"], [10, 11, np.nan, 30])
    assert repr(events) == "<Events: 4 of a, b from t = 1 to 3; marks: m>"


def test_events_do_not_share_the_arrays_that_they_are_given():
    time = np.array([1.0, 2.0])
    events = pp.Events(time, marks={"m": time})
    time[0] = 5
    assert events.time[0] == events.marks["m"][0] == 1


def test_there_may_be_no_events():
    events = pp.Events([], process="quake")
    assert (len(events), events.times("quake").size) == (0, 0)


def test_times_of_a_process_and_of_a_member(events):
    assert events.times("a").tolist() == [1, 2, 3]
    assert events.times("a", member=2).tolist() == [2]
    with pytest.raises(ValueError, match="Did you mean 'a'"):
        events.times("A")


def test_a_selection_renumbers_the_parents(events):
    events.parent = np.array([-1, 0, 1, 1])
    assert events[1:].parent.tolist() == [-1, 0, 0]
    chosen = events[events.member != 3]
    assert chosen.parent.tolist() == [-1, -1, -1]
    assert_array_equal(chosen.marks["m"], [10, np.nan, 30])
    with pytest.raises(ValueError, match="time order"):
        events[::-1]
    with pytest.raises(TypeError, match="boolean mask"):
        events[0]


def test_a_data_frame_keeps_a_mark_that_is_named_like_a_column():
    frame = pp.Events([2, 1], ["a", "b"], marks={"time": [7, 8]}).to_pandas()
    expected = {"time": [1, 2], "process": ["b", "a"], "member": [0, 0], "mark.time": [8, 7]}
    assert frame.to_dict("list") == expected


def test_events_can_be_pickled(events):
    assert pickle.loads(pickle.dumps(events)).to_pandas().equals(events.to_pandas())


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"time": [1, np.nan]}, ValueError, r"time\[1\] is nan"),
        ({"time": [[1, 2]]}, ValueError, "1-D"),
        ({"time": ["1", "2"]}, TypeError, "real numbers"),
        ({"time": np.array(["2024-01-01"], "datetime64[D]")}, TypeError, "dates"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, ValueError, "finite"),
        ({"process": ["a"]}, ValueError, "1 names for 2 events"),
        ({"process": [0, 1]}, TypeError, "member="),
        ({"member": [0, 1.5]}, ValueError, r"member\[1\] is 1.5"),
        ({"member": [-1, 0]}, ValueError, "integer from 0"),
        ({"member": [0, 2**31]}, ValueError, "integer from 0"),
        ({"marks": {"m": [1]}}, ValueError, "1 values for 2 events"),
        ({"marks": [1, 2]}, TypeError, "name: values"),
    ],
)
def test_bad_events_are_refused(arguments, error, cause):
    with pytest.raises(error, match=cause):
        pp.Events(**{"time": [1, 2], **arguments})
