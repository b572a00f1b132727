import contextlib
import gc
import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp
from pointproc.model import declarations as d

BLOCKS = {
    "parameters": "1 k 0.12345678901234568 # Constant\n2 n 10\n3 total 2*n",
    "species": "1 A(b) total\n2 B(a) 7\n3 A(b!1).B(a!1) 0",
    "reactions": "1 1,2 3 k #_R1\n2 3 1,2 2*k",
    "groups": "1 Atot 1,3\n2 Sites 1,2,2*3\n3 Nothing",
}


def text_of(**blocks):
    blocks = BLOCKS | blocks
    return "".join(f"begin {name}\n{lines}\nend {name}\n" for name, lines in blocks.items())


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("net") / "model.net"

    def read(text=None, encoding="utf-8", **blocks):
        path.write_bytes((text_of(**blocks) if text is None else text).encode(encoding))
        return pp.read_net(path)._declared

    return read


def symbols(declared):
    return [x.symbol for x in declared.values() if isinstance(x, d.Quantity)]


def test_a_network_keeps_its_names_and_values(read):
    m = read()
    k, n, total, A, B, AB = symbols(m)
    assert [x.name for x in (A, B, AB)] == ["A(b)", "B(a)", "A(b!1).B(a!1)"]
    assert float(m["k"].values) == 0.12345678901234568
    assert (m["total"].formula, m["A(b)"].formula.subs(total, 20)) == (2 * n, 20)
    assert m["B(a)"].values == 7
    bind, part = m["reaction 1"], m["reaction 2"]
    assert (bind.reactants, bind.products, bind.constant) == (((A, 1), (B, 1)), ((AB, 1),), k)
    assert (part.reactants, part.products, part.constant) == (bind.products, bind.reactants, 2 * k)
    groups = [m[name].expression for name in ("Atot", "Sites", "Nothing")]
    assert groups == [A + AB, A + B + 2 * AB, 0]
    assert gc.isenabled()


def test_symmetry_factors_are_taken_out_of_the_constant(read):
    m = read(reactions="1 1,1 3 0.5*k\n2 1,2,1,1 0 k\n3 0 2,2 0.5*k")
    k, _, _, A, B, _ = symbols(m)
    dimer, triple, source = (m[f"reaction {i}"] for i in (1, 2, 3))
    assert (dimer.reactants, float(dimer.constant / k)) == (((A, 2),), 1)
    assert (triple.reactants, triple.products, triple.constant) == (((A, 3), (B, 1)), (), 6 * k)
    assert (source.reactants, source.products, source.constant) == ((), ((B, 2),), 0.5 * k)


def test_fixed_species_count_in_rates_and_never_change(read):
    m = read(species="1 $S() 5\n2 @c::$F() 2.5\n3 P() 0", reactions="1 1 3 k\n2 3 1,2 k\n3 2,2 3 k")
    k, _, _, S, F, P = symbols(m)
    assert isinstance(m["@c::F()"], d.Variable)
    assert (m["reaction 1"].reactants, dict(m["reaction 1"].products)) == (((S, 1),), {S: 1, P: 1})
    assert m["reaction 2"].products == ()
    assert (m["reaction 3"].reactants, m["reaction 3"].constant) == ((), k * F * (F - 1))


def test_functions_read_groups_time_and_each_other(read):
    functions = "1 _rateLaw1() if(Atot>n&&time()<5, gain(), 0)\n2 gain() k/(1+Sites)"
    m = read(functions=functions, reactions="1 1 2 _rateLaw1")
    k, n, _, A, B, AB = symbols(m)
    gain = k / (1 + A + B + 2 * AB)
    assert m["reaction 1"].constant == sp.Piecewise((gain, (n < A + AB) & (pp.t < 5)), (0, True))
    assert m["gain"].expression == gain
    assert "_rateLaw1" not in m


FREE = (-9 + math.sqrt(81 + 4 * 5 * 10)) / 2


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        ("Ele k", 3 * 5 * 4),
        ("Sat k", 3),
        ("2*Sat k n", 2 * 3 * 5 * 4 / 15),
        ("Hill k n 2", 3 * 25 / 125 * 4),
        ("MM k n", 3 * 4 * FREE / (10 + FREE)),
    ],
)
def test_named_laws(read, law, rate):
    m = read(reactions=f"1 1,2 3,2 {law}")
    k, n, _, A, B, AB = symbols(m)
    assert float(m["reaction 1"].rate.subs({k: 3, n: 10, A: 5, B: 4})) == pytest.approx(rate)
    assert dict(m["reaction 1"].effect) == {A: A - 1, AB: AB + 1}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1-2-3", -4),
        ("8/4/2*3", 3),
        ("-2^2 + 2**-1", -3.5),
        ("(1<2) + (2<=1 || !0) + (1!=1)", 2),
        ("log10(1000) + log2(8) + ln(_e) + sqrt(16)", 11),
        ("rint(2.5) + avg(1,2,6) + sum(1,1) + min(4,5) + max(1,2)", 14),
        ("if(0, 1/0, 3)", 3),
        ("4*atan(1)", math.pi),
        ("1.E-3", 0.001),
    ],
)
def test_formulas(read, formula, value):
    assert read(parameters=f"{BLOCKS['parameters']}\nx = {formula}")["x"].values == value


def test_names_mean_nothing_to_python_or_sympy(read):
    m = read(
        parameters="1 lambda 2\n2 gamma lambda*pi\n3 pi 3",
        species="1 S 1\n2 I gamma\n3 E 0",
        reactions="1 1,2 3 gamma",
        groups="1 S 1\n2 t 2,3",
    )
    assert m["gamma"].formula == m["lambda"].symbol * m["pi"].symbol
    assert m["S"].expression == m["S()"].symbol
    assert m["t"].expression == m["I"].symbol + m["E"].symbol


def test_rounding_error_is_not_a_fraction_of_a_molecule(read):
    m = read(parameters="1 k 0.07\n2 total 100*k")
    assert 0.07 * 100 != 7
    assert m["A(b)"].formula.subs(m["total"].symbol, 0.07 * 100) == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_ways_to_write_a_file(read, encoding):
    text = text_of(reactions="1\t1, 2 \\\n 3 k\n\n2 3 1 ,2 2 * k").replace(
        " species", " seed species"
    )
    text = (
        f'substanceUnits("Number");\nbegin reaction rules\nR1: A -> B k\nend reaction rules\n{text}'
    )
    m = read(text.replace("\n", "\r\n"), encoding)
    assert list(m) == list(read())
    assert m["reaction 1"].reactants == m["reaction 2"].products


@pytest.mark.parametrize("block", ["reactions_text", "population maps"])
def test_blocks_that_restate_the_network_are_passed_over(read, block):
    assert list(read(**{block: "1 A(b) + B(a) -> A(b!1).B(a!1) k #_R1"})) == list(read())


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"species": "1 A() 0.5"}, r"line 7: species 'A\(\)': the amount 0.5 .* rint"),
        ({"species": "1 A() -n"}, "the amount -10.0"),
        ({"species": "1 A() 1\n1 B() 1"}, "the number 1 is taken"),
        ({"species": "1 A()"}, "number species amount"),
        ({"species": "1 A() time()"}, "parameters alone"),
        ({"reactions": "1 1,9 3 k"}, "line 12: there is no species number '9'"),
        ({"reactions": "1 1 3"}, "number reactants products rate"),
        ({"reactions": "1 1 3 totl"}, "Did you mean 'total'"),
        ({"reactions": "1 1 3 MM k n"}, "MM does not go with"),
        ({"reactions": "1 1 3 __import__('os')"}, "'__import__' is not supported"),
        ({"reactions": "1 1 3 exp('os')"}, "in place of a number or a name"),
        ({"functions": "1 f() tfun('f.tfun', time)"}, "'tfun' is not supported: .* m.signal"),
        ({"functions": "1 f() 2*tfun([0,1],[2,3],time)"}, "'tfun' is not supported"),
        ({"functions": '1 f() TFUN(Atot,"a.dat")'}, "'TFUN' is not supported"),
        ({"reactions": "1 1 3 tfun(k)"}, "'tfun' is not supported"),
        ({"groups": "1 k 1"}, "'k' is defined twice"),
        ({"parameters": "1 k 0,5"}, "decimal mark"),
        ({"parameters": "1 k 2^3^2"}, "programs differ"),
        ({"parameters": "1 k 9^(9^(9^9))"}, "no finite real value"),
        ({"parameters": "1 n 0\n2 k 1/n"}, "'k': .* no finite real value"),
        ({"parameters": "1 k 1e999"}, "too large"),
        ({"parameters": "1 k " + "(" * 5000}, "its end in place of a number"),
        ({"functions": "1 f() g()\n2 g() 1+f()"}, "in terms of itself"),
        ({"events": ""}, "'events' is not a block"),
        ({"text": text_of()[:-30]}, "cut short"),
        ({"text": text_of().replace("end species", "")}, "'end species' is missing"),
        ({"text": "<sbml/>"}, "outside every block"),
        ({"text": ""}, "no block of species"),
    ],
)
def test_faults_are_named(read, blocks, message):
    with pytest.raises(pp.FormatError, match=message):
        read(**blocks)


PIECES = "0 1 2 1e308 .5 k n Atot time if( min( ln( exp( sqrt( ( ) , + - * / ^ < == && ! $ # \\ Sat"
noise = st.lists(st.sampled_from([*PIECES.split(), " ", "\n"]), max_size=8).map("".join)
formulas = st.recursive(
    st.sampled_from(["0", "-1", "1e308", ".5", "k", "Atot", "time"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [*(f"({{}}{op}{{}})" for op in ("-", "*", "/", "^", "<", "==", "&&")), "if({},{},{})"]
            + [f"{name}({{}})" for name in ("ln", "exp", "sqrt", "rint", "asin", "!")]
            + ["max({},{})"]
        ),
        *[inner] * 3,
    ),
    max_leaves=20,
)


@settings(deadline=None)
@given(formulas, st.integers(0, 300), st.integers(0, 5), noise)
def test_fuzzed_text_is_a_model_or_a_format_error(read, formula, start, length, inserted):
    whole = text_of(functions=f"1 f() {formula}")
    for text in (whole, whole[:start] + inserted + whole[start + length :]):
        with contextlib.suppress(pp.FormatError):
            assert all(isinstance(x, d.Declaration) for x in read(text).values())


@pytest.mark.parametrize(
    ("name", "species", "reactions"),
    [
        ("multistate", 9, 18),
        ("multisite2", 66, 288),
        ("egfr_net", 356, 3749),
        ("BCR", 1122, 24388),
        ("fceri_gamma2", 3744, 58276),
    ],
)
def test_published_networks(data, name, species, reactions):
    m = pp.read_net(data / "networks" / f"{name}.net")
    assert (len(m._all(d.Count)), len(m._all(d.Reaction))) == (species, reactions)
    assert len({id(reaction.constant) for reaction in m._all(d.Reaction)}) < 100
