"""Formulas that would never be read if the work grew exponentially, against plain Python."""

import functools
import math
import pickle

import pytest
import sympy as sp
from formats.sbml_text import document, event, function, initial, parameter, reaction, rule, species
from support import Z, assert_poisson

import pointproc as pp

N = 90
COUNTS = [(7 * i) % 5 for i in range(N)]


@pytest.fixture
def net(tmp_path):
    def net(*functions, parameters=()):
        blocks = {
            "parameters": ["k 2", *parameters],
            "species": [*(f"{i + 1} S{i} {x}" for i, x in enumerate(COUNTS)), f"{N + 1} P 0"],
            "groups": [f"{i + 1} G{i} {i + 1}" for i in range(N)],
            "functions": functions,
            "reactions": [f"1 0 {N + 1} f"],
        }
        lines = (line for k, x in blocks.items() for line in (f"begin {k}", *x, f"end {k}"))
        (tmp_path / "model.net").write_text("\n".join(lines))
        return pp.read_net(tmp_path / "model.net")

    return net


@pytest.fixture
def sbml(tmp_path):
    def sbml(*elements):
        (tmp_path / "model.xml").write_text(document(*elements))
        return pp.read_sbml(tmp_path / "model.xml")

    return sbml


def value(model, name="f", **options):
    return pp.simulate(model, 1e-6, seed=1, **options).final[name]


def assert_rate(model, process, mean):
    for method in pp.methods(model):
        assert_poisson(model.compile(method).ensemble(1, 500, seed=1).counts[process], mean)


@pytest.mark.parametrize("terms", [9, N])
def test_a_vote_of_conditions(net, terms):
    votes = " + ".join(f"if(G{i}>1,1,0)" for i in range(terms))
    majority = sum(x > 1 for x in COUNTS[:terms])
    m = net(f"f() if({votes} > {majority - 1}, 3, 0)", f"g() if({votes} > {majority}, 3, 0)")
    assert value(m, "g") == 0
    assert_rate(m, "reaction 1", 3)


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("if(G{i}>4,{i},{x})", lambda x, g: x),
        ("if({x}>G{i},G{i}+1,k+0.5)", lambda x, g: g + 1 if x > g else 2.5),
        ("abs({x}-G{i})", lambda x, g: abs(x - g)),
        ("min(max({x},G{i}),G{i}+k)", lambda x, g: min(max(x, g), g + 2)),
        ("sqrt(G{i}+{x})", lambda x, g: math.sqrt(g + x)),
    ],
)
def test_deep_nesting(net, text, step):
    formula = functools.reduce(lambda x, i: text.format(x=x, i=i), range(N), "k")
    assert value(net(f"f() {formula}")) == pytest.approx(functools.reduce(step, COUNTS, 2))


def chain(text, first):
    steps = (f"_f{i + 1}() {text.format(f'_f{i}()')}" for i in range(N))
    return f"_f0() {first}", *steps, f"f() _f{N}()"


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("{0}/(1+{0})", lambda x: x / (1 + x)),
        ("3*{0}^2/(1+{0}^2)", lambda x: 3 * x**2 / (1 + x**2)),
        ("if({0}>5,{0}-4.5,{0}+1)", lambda x: x - 4.5 if x > 5 else x + 1),
    ],
)
def test_functions_that_each_read_the_last_several_times(net, text, step):
    expected = functools.reduce(lambda x, _: step(x), range(N), COUNTS[1])
    assert value(net(*chain(text, "G1"))) == pytest.approx(expected)


def test_wide_extrema_and_polynomials(net):
    largest = ",".join(f"G{i}*{i}" for i in range(N))
    series = "".join(f"{'+-'[i % 2]}(G1/3)^{i}" for i in range(N))
    m = net(f"f() max(1,{largest},2)", f"g() 1/abs({series})")
    assert value(m) == max(i * x for i, x in enumerate(COUNTS))
    assert value(m, "g") == pytest.approx(1 + COUNTS[1] / 3)


def test_a_large_formula_is_an_expression_like_any_other(net, tmp_path):
    # After n steps of x / (1 + x), 1 / x has grown by n.
    functions = chain("{0}/(1+{0})", "k+time()")
    m = net(*functions)
    f, k = m._declared["f"].expression, m._declared["k"].symbol
    assert float(f.subs(k, 2).subs(pp.t, 1)) == pytest.approx(3 / (1 + 3 * N))
    point = {k: sp.S(2), pp.t: sp.S(1)}
    assert float(f.diff(pp.t).xreplace(point)) == pytest.approx((1 + 3 * N) ** -2)
    assert value(pickle.loads(pickle.dumps(m))) == value(m)
    assert "subformula(" in m.compile().explain()
    assert "subformula" in m._repr_latex_()
    m.compile().run(1, seed=1).save(tmp_path / "run.npz")
    assert net(*functions).compile().resume(pp.load(tmp_path / "run.npz"), 2).t_end == 2
    with pytest.raises(ValueError, match="model"):
        net(*chain("{0}/(1+{0})", "2*k+time()")).compile().resume(pp.load(tmp_path / "run.npz"), 2)


def test_a_large_formula_of_parameters_follows_them(net):
    votes = "+".join(f"(k>{i})" for i in range(N))
    m = net("f() n", parameters=[f"n if({votes}>5,7,3)"])
    assert (value(m), value(m, params={"k": 6})) == (3, 7)


@pytest.mark.parametrize("terms", [8, N, N + 1])
def test_xor(sbml, terms):
    law = f"piecewise(3, xor({', '.join(f'A > {i}' for i in range(terms))}), 1)"
    m = sbml(species("A", 1000), reaction({}, {"B": 1}, law))
    assert_rate(m, "r", 3 if terms % 2 else 1)


def test_many_windows_of_one_height(sbml):
    windows = ", ".join(f"0.1, time > {i} && time < {i}.5" for i in range(N))
    m = sbml(reaction({}, {"B": 1}, f"1000*piecewise({windows}, 0)"))
    times = pp.simulate(m, 100, seed=1).events.time
    assert abs(len(times) - 50 * N) < Z * math.sqrt(50 * N)
    assert set(times // 0.5) == set(range(0, 2 * N, 2))


def test_nested_pieces_as_a_count_and_in_a_trigger(sbml):
    steps = functools.reduce(lambda x, i: f"piecewise({i}, k >= {i}, {x})", range(N), "0")
    odd = f"xor({', '.join(f'time >= {i + 1}' for i in range(N))})"
    m = sbml(initial("A", steps), reaction({"A": 1}, {}, "0"), event("e", odd, {"B": "B + 1"}))
    final = pp.simulate(m, 100, params={"k": 41.5}).final
    assert (final["A"], final["B"]) == (41, 10 + N // 2)


def test_functions_that_each_call_the_last_twice(sbml):
    steps = (function(f"f{i + 1}", f"x, f{i}(x)/(1 + f{i}(x))") for i in range(N))
    m = sbml(function("f0", "x, x"), *steps, parameter("f", None, False), rule("f", f"f{N}(A)"))
    assert value(m) == pytest.approx(10 / (1 + 10 * N))
