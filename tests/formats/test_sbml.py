import math
import re

import numpy as np
import pytest
import sympy as sp
from formats.sbml_text import (
    document,
    event,
    function,
    initial,
    listed,
    mathml,
    parameter,
    reaction,
    rule,
    species,
    tag,
)
from support import assert_mean

import pointproc as pp
from pointproc.model import declarations as d


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "model.xml").write_bytes(text.encode(encoding))
        return pp.read_sbml(tmp_path / "model.xml")

    return load


@pytest.fixture
def read(load):
    return lambda *elements, **options: load(document(*elements, **options))._declared


def symbols(declared, names):
    return [declared[name].symbol for name in names.split()]


def by_name(side):
    return {symbol.name: order for symbol, order in side}


IN_SOLUTION = species("A", None, initialConcentration=0.07, hasOnlySubstanceUnits=False)
GROWING = tag("compartment", id="V", constant=False, size=100)


@pytest.mark.parametrize(
    ("left", "law", "reactants", "products", "constant"),
    [
        ({}, "k", {}, {"B": 1}, 2),
        ({"A": 1}, "k*A", {"A": 1}, {"B": 1}, 2),
        ({"A": 1}, "k*A + 3*A", {"A": 1}, {"B": 1}, 5),
        ({"A": 2}, "k*A*(A-1)/2", {"A": 2}, {"B": 1}, 2),
        ({"A": 2}, "(A-1.0)*0.5*A*k", {"A": 2}, {"B": 1}, 2),
        ({"A": 2}, "k*(A^2-A)", {"A": 2}, {"B": 1}, 4),
        ({"A": 3}, "k*A*(A-1)*(A-2)/V^2", {"A": 3}, {"B": 1}, 12e-4),
        ({}, "k*A*B", {"A": 1, "B": 1}, {"A": 1, "B": 2}, 2),
    ],
)
def test_mass_action_is_recognised(read, left, law, reactants, products, constant):
    m = read(reaction(left, {"B": 1}, law))
    k, V = symbols(m, "k V")
    assert (by_name(m["r"].reactants), by_name(m["r"].products)) == (reactants, products)
    assert float(m["r"].constant.subs({k: 2, V: 100})) == pytest.approx(constant)


@pytest.mark.parametrize("law", ["k", "k*A*A", "k*A/(1+A)", "k*A*(A-2)", "k*(A+B)", "k*B"])
def test_other_laws_are_jumps(read, law):
    m = read(reaction({"A": 1}, {"B": 2}, law))
    k, A, B = symbols(m, "k A B")
    assert m["r"].rate == sp.sympify(law, locals={"k": k, "A": A, "B": B})
    assert dict(m["r"].effect) == {A: A - 1, B: B + 2}


def test_a_concentration_is_an_amount_over_a_size(read):
    m = read(IN_SOLUTION, reaction({"A": 2}, {}, "V*k*A*(A-1/V)"))
    k, V, A = symbols(m, "k V A")
    assert (m["r"].reactants, m["r"].constant) == (((A, 2),), 2 * k / V)
    assert 0.07 * 100 != 7
    assert [m["A"].formula.subs(V, size) for size in (100, 200, 10)] == [7, 14, 0.07 * 10]


def test_boundary_species_stay_as_they_are(read):
    fixed = species("A", 3, boundaryCondition=True), species("F", 0.5, boundaryCondition=True)
    m = read(*fixed, reaction({"A": 1, "F": 0.5}, {"B": 1}, "A*F"))
    assert (by_name(m["r"].reactants), by_name(m["r"].products)) == ({"A": 1}, {"A": 1, "B": 1})
    assert m["r"].constant == m["F"].symbol
    assert isinstance(m["F"], d.Variable)


def test_local_parameters_hide_global_ones(read):
    m = read(reaction({"A": 1}, {}, "k*A", local=[("k", 0.12345678901234568)]))
    assert m["r"].constant == m["r.k"].symbol
    assert (m["r.k"].values, m["k"].values) == (0.12345678901234568, 2)


def test_conversion_factors_scale_the_stoichiometry(read):
    m = read(reaction({}, {"B": 1.5}, "1"), conversionFactor="k")
    k, B = symbols(m, "k B")
    assert dict(m["r"].effect)[B].subs({k: 2, B: 10}) == 13


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("k*A/(1+A)", 20 / 11),
        ("A*(A-1)/2/(1+A)", 45 / 11),
        ("(A^2 - A)/45", 2),
        ("k*(1 + sin(time))", 2 * (2 - math.cos(1))),
        ("k*(1 - cos(time)/k)", 2 - math.sin(1)),
        ("1 - exp(-A/10)", 1 - math.exp(-1)),
    ],
)
def test_a_law_that_is_never_negative_may_be_marked_reversible(load, law, mean):
    m = load(document(reaction({}, {"B": 1}, law, reversible=True)))
    for method in pp.methods(m):
        assert_mean(m.compile(method).ensemble(1, runs=500, seed=1).counts["r"], mean)


@pytest.mark.parametrize(
    "law", ["k*A - 1e-12*B", "A*(A-1)/2 - k*B*(B-1)", "(A - B/1e6)/(1+A+B)", "k - B", "sin(time)"]
)
def test_a_net_rate_is_refused(read, law):
    with pytest.raises(pp.FormatError, match="split it into two irreversible"):
        read(reaction({"A": 1}, {"B": 1}, law, reversible=True))


@pytest.mark.parametrize(
    ("before", "title"),
    [
        ("</model>", "Rules"),
        ("</model>", "UnitDefinitions"),
        ("<kineticLaw", "Products"),
        ("<kineticLaw", "Modifiers"),
        ("</kineticLaw>", "LocalParameters"),
        ("</event>", "EventAssignments"),
    ],
)
def test_empty_lists_are_harmless(load, before, title):
    elements = reaction({"A": 1}, {}, "100*A", fast=False), event("e", "time > 1", {})
    text = document(*elements, version=1).replace(before, f"<listOf{title}/>{before}")
    assert dict(pp.simulate(load(text), 2, seed=1).counts) == {"r": 10, "e": 1}


def test_level_2_may_have_its_lists_empty_and_in_any_order(load):
    law = tag("kineticLaw", "<listOfParameters/>" + mathml("100*A"))
    body = law + listed("Reactants", [tag("speciesReference", species="A")]) + "<listOfProducts/>"
    body = (
        listed("Reactions", [tag("reaction", body, id="r")])
        + "<listOfRules>\n</listOfRules>"
        + listed("Species", [tag("species", id="A", compartment="V", initialAmount=5)])
        + listed("Compartments", [tag("compartment", id="V", size=2)])
    )
    space = "http://www.sbml.org/sbml/level2/version4"
    m = load(tag("sbml", tag("model", body), xmlns=space, level=2, version=4))
    assert pp.simulate(m, 2, seed=1).counts["r"] == 5


@pytest.mark.parametrize("term", ["<ci>k</ci>", "<apply><times/><cn>1</cn><ci>k</ci></apply>"])
def test_a_sum_may_have_5000_operands(load, term):
    text = re.sub("<cn.*</cn>", f"<apply><plus/>{term * 5000}</apply>", document(X, rule("x", "7")))
    assert pp.simulate(load(text), 1).final["x"] == 10_000


def test_functions_rules_and_initial_assignments(read):
    m = read(
        function("hill", "A, k, A^2/(k + A^2)"),
        *(parameter(name, None, constant=False) for name in ("y", "x", "gamma", "flux")),
        *(rule("y", "hill(x, 5) + time"), rule("x", "A + B"), rule("flux", "r")),
        *(initial("gamma", "2*x + time"), initial("A", "k")),
        reaction({}, {"A": 1}, "gamma*y"),
    )
    k, gamma, A, B = symbols(m, "k gamma A B")
    y = (A + B) ** 2 / (5 + (A + B) ** 2) + pp.t
    assert (m["y"].expression, m["r"].rate, m["flux"].expression) == (y, gamma * y, gamma * y)
    assert (m["A"].formula, m["gamma"].formula) == (k, 2 * k + 20)


def test_rate_rules_move_amounts(read):
    m = read(GROWING, IN_SOLUTION, rule("A", "-k*A", "rate"), rule("V", "3", "rate"))
    k, V, A = symbols(m, "k V A")
    assert (m["dV/dt"].drift, m["dA/dt"].drift) == (3, -k * A + 3 * A / V)
    assert m["A"].values == 0.07 * 100


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log(2, 4*k) + log10(500*k) + ln(exponentiale) + root(3, 4*k) + sqrt(2*k)", 11),
        ("quotient(-7, k) + rem(-7, k)/10", -3.1),
        ("piecewise(1, k > 5, 2, xor(k > 0, k > 1, true), 3)", 2),
        ("(1 < k < 3) + implies(k > 2, false) + !k", 2),
        ("factorial(k + 1) + ceil(k/3) + abs(-k) + max(1, k, 0)", 11),
        ("sec(k) + arccoth(k)", 1 / math.cos(2) + math.atanh(0.5)),
        ("avogadro/1e23", 6.02214179),
        (" + ".join(["k"] * 900), 1800),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mathml(read, formula, value):
    m = read(parameter("x", None), initial("x", formula))
    found = m["x"].values if m["x"].formula is None else m["x"].formula.subs(m["k"].symbol, 2)
    assert float(found) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("number", "value"),
    [
        ("<cn>0.12345678901234568</cn>", 0.12345678901234568),
        ('<cn type="e-notation">1.1<sep/>-7</cn>', 1.1e-7),
        ('<cn type="rational">1<sep/>3</cn>', 1 / 3),
    ],
)
def test_numbers_keep_every_digit(load, number, value):
    text = re.sub("<cn.*</cn>", number, document(reaction({}, {"A": 1}, "7")))
    assert float(load(text)._declared["r"].constant) == value


def test_level_2_has_defaults_and_formulas_for_stoichiometry(load):
    product = tag("speciesReference", tag("stoichiometryMath", mathml("1+2")), species="A")
    law = tag(
        "kineticLaw", mathml("c*A") + listed("Parameters", [tag("parameter", id="c", value=4)])
    )
    sides = listed("Reactants", [tag("speciesReference", species="A")]) + listed(
        "Products", [product]
    )
    body = (
        listed("Compartments", [tag("compartment", id="V", size=2)])
        + listed("Species", [tag("species", id="A", compartment="V", initialAmount=5)])
        + listed("Reactions", [tag("reaction", sides + law, id="r")])
    )
    space = "http://www.sbml.org/sbml/level2/version4"
    m = load(tag("sbml", tag("model", body), xmlns=space, level=2, version=4))._declared
    c, V, A = symbols(m, "r.c V A")
    assert (m["r"].reactants, m["r"].products, m["r"].constant) == (((A, 1),), ((A, 3),), c / V)


def test_events_and_constraints(read):
    m = read(
        parameter("k", 2, constant=False),
        event("low", "A < 3", {"k": "0"}, priority="1"),
        event("high", "time >= 5", {"k": "k + 1"}, priority="2", initialValue=False),
        tag("constraint", mathml("B < 50")),
    )
    k, A, B = symbols(m, "k A B")
    high, low, stop = (x for x in m.values() if isinstance(x, d.Trigger | d.Stop))
    assert (high.when, high.effect, high.at_start) == (pp.t >= 5, ((k, k + 1),), True)
    assert (low.when, low.effect, low.at_start) == (A < 3, ((k, 0),), False)
    assert stop.condition == (B >= 50)


def test_a_delayed_event_carries_values_from_its_trigger(read):
    m = read(event("e", "time > 1", {"A": "B"}, delay="k"))
    (mark,) = m["e.trigger"].marks
    assert mark.law.arguments == {"value": m["B"].symbol}
    assert (m["e"].after, m["e"].delay.arguments) == ("e.trigger", {"value": m["k"].symbol})
    assert m["e"].effect == ((m["A"].symbol, mark.symbol),)


SET_B = event("set", "time >= 2", {"B": "20"})
COPY = "time >= 1 && B < 15", {"A": "B + 1"}


@pytest.mark.parametrize(
    ("events", "A"),
    [
        ([event("e", "time >= 0", {"A": "1"})], 10),
        ([event("e", "time >= 0", {"A": "1"}, initialValue=False)], 1),
        ([SET_B, event("e", *COPY, delay="2")], 11),
        ([SET_B, event("e", *COPY, delay="2", early=False)], 21),
        ([SET_B, event("e", *COPY, delay="2", persistent=False)], 10),
        ([SET_B, event("e", *COPY, delay="0.5", persistent=False)], 11),
        ([SET_B, event("e", "time >= 2", {"A": "B + 1"})], 11),
        ([SET_B, event("e", "time >= 2", {"A": "B + 1"}, early=False)], 21),
        ([SET_B, event("e", "time >= 2 && B < 15", {"A": "1"})], 1),
        ([SET_B, event("e", "time >= 2 && B < 15", {"A": "1"}, persistent=False)], 10),
    ],
)
def test_events_run_as_the_specification_says(load, events, A):
    run = pp.simulate(load(document(*events)), t_end=5, seed=1, save_at=np.array([5.0]))
    assert run["A"][0] == A


X = parameter("x", 1, constant=False)
DOUBLING = [function(f"f{i + 1}", f"x, f{i}(2*x) - f{i}(2*x + 1)") for i in range(25)]


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([reaction({"A": 1}, {"B": 1}, "k*(A-B)", reversible=True)], "reaction 'r'.* split it"),
        ([reaction({"A": 1}, {"B": 0.5}, "k*A")], "reaction 'r': .* of 'B' comes to 0.5"),
        ([reaction({"A": None}, {}, "k*A")], "'A' has no stoichiometry"),
        ([reaction({"C": 1}, {}, "k")], "reaction 'r': there is no species 'C'"),
        ([reaction({}, {}, "K")], "Did you mean 'k'"),
        ([reaction({}, {}, "A/0")], "no finite real value"),
        ([reaction({}, {}, "piecewise(0, A) < !floor(time)")], "no finite real value"),
        ([reaction({}, {}, "delay(A, 1)")], "reads the past"),
        ([reaction({}, {}, "rateOf(A)")], "write the rate's formula"),
        ([tag("reaction", id="r", reversible=False)], "no kinetic law"),
        ([species("A", 2.5), reaction({"A": 1}, {}, "A")], "species 'A': the amount 2.5"),
        ([initial("A", "k/3"), reaction({"A": 1}, {}, "A")], "species 'A': the amount 0.66"),
        ([species("A", None)], "species 'A': it has no initial amount"),
        ([species("A", constant=True), reaction({"A": 1}, {}, "A")], "boundaryCondition"),
        ([parameter("k", None), reaction({}, {}, "k")], "parameter 'k' has no value"),
        ([parameter("A", 1)], "same id"),
        ([tag("algebraicRule", mathml("A - B"))], "algebraicRule: .* assignment rule"),
        ([rule("k", "1")], "'k', which is constant"),
        ([X, rule("x", "1"), rule("x", "1", "rate")], "already sets 'x'"),
        ([X, rule("x", "A"), rule("A", "x")], "in terms of itself"),
        ([function("f", "x, g(x)"), function("g", "x, f(x)")], "in terms of itself"),
        ([function("f", "x, k"), reaction({}, {}, "f(1)")], "pass it as an argument"),
        ([function("f", "x, x"), reaction({}, {}, "f(1, 2)")], "takes 1 argument"),
        (
            [function("f0", "x, x"), *DOUBLING, reaction({}, {}, "f25(1)")],
            "over 10,000 different calls",
        ),
        ([reaction({"A": 1}, {}, "A"), event("e", "B > 1", {"A": "0.5"})], "event 'e'.* 0.5"),
        ([event("e", "B > 1", {"A": "1"}, delay="-1")], "event 'e'.* not negative"),
    ],
)
def test_what_cannot_be_simulated_is_named(read, elements, message):
    with pytest.raises(pp.FormatError, match=message):
        read(*elements)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (document().replace(' version="2"', ""), "correct the <sbml> element"),
        (document()[:-20], "cut short"),
        ("<html/>", "root element is <html>"),
        ('<sbml level="1"/>', "Level 1"),
        ('<?xml version="1.0" encoding="rot13"?><sbml/>', "unknown encoding"),
        (document().replace("<sbml", f"<sbml {COMP}"), "package 'comp'"),
        (document().replace('size="100"', 'size="1,5"'), "line 2: this is not valid SBML"),
        (document(reaction({}, {}, "k", fast=True), version=1), "fast reaction"),
        ('<!DOCTYPE sbml [<!ENTITY a "b">]>' + document(), "entities"),
        (document().replace("</model>", "<apply>" * 2000), "nested more than 1000"),
        (
            document().replace("</model>", tag("apply", "<plus/>" + "<pi/>" * 5001)),
            "over 5000 operands",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_bad_documents(load, text, message):
    with pytest.raises(pp.FormatError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8", "shift_jis"])
def test_encodings(load, encoding):
    text = f'\n<?xml version="1.0" encoding="{encoding}"?>' + document(id="m", name="細胞")
    assert load(text, encoding).name == "m"


def test_amounts_in_moles_give_a_warning(read):
    with pytest.warns(UserWarning, match="'mole' .* one molecule"):
        read(substanceUnits="mole")


@pytest.mark.parametrize(
    ("number", "kinds"), [("012", [9, 3, 0]), ("105", [88, 6, 0]), ("188", [20, 0, 2])]
)
def test_biomodels(data, number, kinds):
    m = pp.read_sbml(data / "biomodels" / f"BIOMD0000000{number}.xml")
    assert [len(m._all(kind)) for kind in (d.Reaction, d.Jump, d.Trigger)] == kinds
