"""Past a limit the refusal is quick and clear, even under a cap on memory."""

import subprocess
import sys

import pytest
import sympy as sp

import pointproc as pp

CAPPED = """
import resource, numpy as np, sympy as sp, pointproc as pp
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
m = pp.Model()
try:
    {}
except (ValueError, pp.SimulationError) as error:
    print(error)
"""
TOO_MUCH = {
    "make the family smaller": "m.jump('n', 1, over=m.index('i', 10**9)); m.compile()",
    "from 0 to 2**31 - 1": "m.index('i', 2**31)",
    "fewer runs": "pp.models.sir().compile().ensemble(1, runs=10**6, save_at=np.zeros(1000))",
    "fewer states": "m.count('X', np.ones(10**5)); pp.simulate(m, 1, save_at=np.zeros(10**4))",
    "keep_events=False": "m.jump('n', 1e6); m.compile().ensemble(1, runs=10**4, threads=2)",
    "10,000,000,000 reads": (
        "i, j, X = m.index('i', 10**5), m.index('j', 10**5), m.count('X', np.ones(10**5)); "
        "m.jump('n', sp.Sum(X[j] / (1 + abs(i - j)), (j, 0, 10**5 - 1)), over=i); m.compile()"
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space as Linux does")
@pytest.mark.parametrize("message", TOO_MUCH)
def test_too_much_is_refused_under_a_cap(message, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    program = CAPPED.format(TOO_MUCH[message])
    assert message in subprocess.check_output([sys.executable, "-c", program], text=True)


def nested(depth):
    m = pp.Model()
    rate = m.count("X", 1)
    for _ in range(depth):
        rate = sp.cos(rate, evaluate=False)
    m.jump("n", rate)
    return m


def test_an_expression_may_be_a_hundred_deep():
    assert pp.simulate(nested(100), 100, seed=1).counts["n"] > 0
    with pytest.raises(pp.ModelError, match="nested too deeply"):
        nested(5000).compile()
