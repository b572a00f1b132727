"""Native code gives the interpreter's bits and its errors, and a run can do without it."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
import random_models
import sympy as sp
from differential import random_flows, random_rates
from differential.references import IllConditioned

import pointproc as pp


def compiled(model, native, method="auto"):
    with mock.patch.dict(os.environ, POINTPROC_NATIVE=native):
        return model.compile(method)


def outcome(sim, t_end, **options):
    try:
        run = sim.run(t_end, seed=1, keep_events=True, **options)
    except pp.SimulationError as error:
        return str(error)
    arrays = [run.events.time, run.events.process, run.events.member, *run.final.values()]
    return [np.asarray(array).tobytes() for array in arrays], run.stats


def assert_same_bits(model, t_end, methods=None, ways=("never", "always"), **options):
    for method in methods or pp.methods(model):
        first, *others = (outcome(compiled(model, x, method), t_end, **options) for x in ways)
        assert all(other == first for other in others), method
    return first


@pytest.mark.parametrize("seed", range(40))
def test_random_models_give_the_same_bits(seed):
    assert_same_bits(random_models.draw(seed).model, 4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("module", [random_rates, random_flows])
@pytest.mark.parametrize("seed", range(12, 22))
def test_random_rates_and_flows_give_the_same_bits(module, seed):
    with suppress(IllConditioned):
        case = module.draw(seed)
        model, options = case.script.model, {"t_start": case.t_start, "max_events": 2000}
        assert_same_bits(model, case.t_end, ["auto", "coevolve"], **options)


def test_a_path_is_the_same_when_code_is_compiled_in_the_middle_of_it():
    m = pp.Model()
    X = m.count("X", 100)
    m.jump("birth", 100 * (2 + sp.sin(pp.t)) / (1 + (X / 90) ** 1.5), {X: X + 1})
    m.jump("death", X - X / (X + 2), {X: X - 1})
    ways = ("never", "always", "")
    assert assert_same_bits(m, 2000, ["ogata", "coevolve"], ways)[1].events > 300_000
    assert assert_same_bits(pp.models.morris_lecar(), 30_000, ["auto"], ways)[1].ode_steps > 10_000


@pytest.mark.parametrize("method", ["coevolve", "inverse", "chv_full"])
def test_jacobians_gradients_and_factors_of_a_stiff_flow_give_the_same_bits(method):
    m = pp.models.synapse(releases=[0], injections=[1])
    assert assert_same_bits(m, 4, [method])[1].ode_steps > 500


@pytest.mark.parametrize(
    ("rate", "change", "words"),
    [
        (lambda X, k: k[X], 1, "k[3], an index that is out of range"),
        (lambda X, k: 2.5 - X * k[0], 1, "is negative (-0.5)"),
        (lambda X, k: k[0] / (2 - X), 1, "is infinite"),
        (lambda X, k: k[0] + X**2, -1, "a count cannot be negative"),
        (lambda X, k: k[0] + sp.sqrt(X), 2**51, "counts overflow"),
    ],
)
def test_a_fault_is_the_same_error(rate, change, words):
    m = pp.Model()
    X, k = m.count("X", 0), m.parameter("k", np.ones(3))
    m.jump("step", rate(X, k), {X: X + change})
    for method in ("direct", "ogata", "nrm"):
        assert words in assert_same_bits(m, 1000, [method])


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_ends_a_run_of_native_code():
    m = pp.Model()
    X = m.count("X", 0)
    m.jump("up", 2 + sp.sin(pp.t) / (1 + X), {X: X + 1})
    m.reaction(X, 0, 1)
    sim = compiled(m, "always")
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        sim.run(1e12, seed=1, keep_events=False)


REFUSING = """
import ctypes, sys, pointproc as pp
sim = pp.models.morris_lecar().compile()
PR_SET_MDWE = 65
if sys.argv[1] == "refuse" and ctypes.CDLL(None).prctl(PR_SET_MDWE, 1, 0, 0, 0):
    sys.exit("the kernel cannot refuse")
run = sim.run(100, seed=1)
fields = [line.split() for line in open("/proc/self/maps")]
print(float(run.final["v"]).hex(), any(len(x) == 5 and "x" in x[1] for x in fields))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses prctl")
def test_runs_go_on_where_executable_memory_is_refused():
    def ended(mode):
        settings = os.environ | {"POINTPROC_NATIVE": "always"}
        command = [sys.executable, "-c", REFUSING, mode]
        done = subprocess.run(command, env=settings, capture_output=True, text=True)
        if "the kernel cannot refuse" in done.stderr:
            pytest.skip("needs Linux 6.3")
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    (native, has_code), (interpreted, still_has_code) = ended("allow"), ended("refuse")
    assert (native, has_code, still_has_code) == (interpreted, "True", "False")
