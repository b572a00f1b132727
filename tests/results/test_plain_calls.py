"""The engine reads plain arguments of `run` itself, and must agree with the checks in Python."""

import copy
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp

MODEL = pp.Model("mixed")
k, w = MODEL.parameters(k=1.0, w=np.array([1.0, 2.0, 3.0]))
n, X = MODEL.counts(n=2, X=np.array([1, 2, 3]))
v, i = MODEL.variable("v", 0.5), MODEL.index("i", 3)
MODEL.jump("step", k, {n: n + 1, v: v / 2})
MODEL.reaction(X[i], 0, w[i], name="lose", over=i)
MODEL.observe("total", np.sum(X))
SIM = MODEL.compile()


def in_python(sim):
    """The same simulator, whose engine takes no call."""
    twin = copy.copy(sim)
    twin._plain = SimpleNamespace(read=lambda *_: None)
    return twin


IN_PYTHON = in_python(SIM)


def outcome(sim, options):
    try:
        run = sim.run(**{"t_end": 3, "seed": 1, "max_events": 50} | options)
    except Exception as error:
        return type(error), str(error)
    context, record = run._context, run._record
    params = {name: values.tolist() for name, values in context.params.items()}
    log = record.log and (record.log.time, record.log.channel)
    arrays = (record.counts, record.finals, record.times, record.rows, *(log or ()))
    contents = [None if array is None else array.tobytes() for array in arrays]
    return repr(context._replace(names=None, params=params)), record[:5], contents


ODD = [math.nan, math.inf, -math.inf, -1, -0.0, 2**53 - 1, 2**53, 2**63, 10**400, True, None, "1"]
ODD += [np.float32(1), np.array(2.0), sp.Integer(2), 1j]
usual = st.sampled_from([0, 1, 2, 3, 0.0, 0.5, 2.0, np.float64(1.5), np.int64(2)])
number = st.one_of(usual, usual, usual, st.sampled_from(ODD))
lists = st.one_of(st.lists(number, max_size=4), st.lists(usual, min_size=3, max_size=3).map(sorted))
FORMS = [list, tuple, np.array, lambda x: np.array(x)[::-1], lambda x: np.array([x])]
FORMS += [lambda x: np.ma.array(x, mask=np.arange(len(x)) == 1)]
many = st.builds(lambda form, values: form(values), st.sampled_from(FORMS), lists)
any_name = st.sampled_from(["k", "w", "n", "X", "v", "total", "none", k, w, n, X, v, X[0], 1])


def values_of(*names):
    keys = st.sampled_from(names)
    return st.dictionaries(st.one_of(keys, keys, any_name), number | many, max_size=2)


OPTIONS = {
    "t_end": number,
    "t_start": number,
    "save_at": st.one_of(many, many, number, st.sampled_from(["events", "event", range(3)])),
    "save": any_name | st.lists(any_name, max_size=3),
    "keep_events": st.sampled_from([None, True, False, np.True_, 1]),
    "params": values_of("k", "w", k, w),
    "initial": values_of("n", "X", "v", n, X, v),
    "max_events": st.sampled_from([0, 1, 7, 7.0, 7.5, -1, True]),
    "max_memory": number,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("base", [{}, {"save_at": [1, 2]}], ids=["events", "rows"])
@pytest.mark.parametrize("option", OPTIONS)
@settings(max_examples=150, deadline=None, derandomize=True)
@given(data=st.data())
def test_both_readers_give_one_run_or_one_error(base, option, data):
    chosen = {option, data.draw(st.sampled_from([option, *OPTIONS]))}
    options = base | {name: data.draw(OPTIONS[name], name) for name in sorted(chosen)}
    assert outcome(SIM, options) == outcome(IN_PYTHON, options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"save_at": np.arange(1.0, 4), "save": ["v", "n"], "params": {"k": 2, "w": 0.5}},
        {"save_at": np.arange(3), "save": X, "params": {k: np.float64(2), w: [1, 2, 3.5]}},
        {"save_at": "events", "initial": {n: 0, X: np.array([4, 5, 6]), "v": -1.0}},
        {"save_at": (0.5, 1), "keep_events": True, "t_start": 0.5, "t_end": math.inf},
    ],
)
def test_usual_calls_need_no_check_in_python(options, monkeypatch):
    expected = outcome(IN_PYTHON, options)
    monkeypatch.delattr("pointproc.simulation.simulator.check_options")
    assert outcome(SIM, options) == expected
    assert not isinstance(expected[0], type)


def test_arguments_may_change_between_calls():
    times, rates, save, params = np.array([1.0, 2.0]), np.ones(3), ["n"], {"k": 1.0}
    options = {"save_at": times, "save": save, "params": params}
    params["w"] = rates
    first = SIM.run(3, seed=1, **options)
    times[1], rates[:], save[0], params["k"] = 2.5, 0, "X", 9.0
    assert outcome(SIM, options) == outcome(IN_PYTHON, options)
    assert first.t.tolist() == [1, 2]
    later = SIM.resume(pickle.loads(pickle.dumps(first)), 100)
    assert later.final["total"] == 0
    assert later.counts["step"] < 200
    times[1] = 0.5
    with pytest.raises(ValueError, match="sorted"):
        SIM.run(3, **options)


@pytest.mark.parametrize("method", ["auto", "branching"])
def test_new_values_decide_the_method_anew(method):
    m = pp.Model()
    m.jump("event", 5 + pp.history("event", m.parameter("a", 0.01) * sp.exp(-pp.age)))
    sim = m.compile(method)
    for a in (0.02, -0.01):
        options = {"params": {"a": a}}
        assert outcome(sim, options) == outcome(in_python(sim), options)
