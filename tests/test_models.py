import inspect
import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

import pointproc as pp
from pointproc.model import declarations as d


def assert_mean(samples, expected):
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4.5 * error).all()


class Equations:
    """A model of scalars as plain functions, evaluated by SymPy and not by the engine."""

    def __init__(self, model):
        states = model._all(d.Variable) + model._all(d.Count)
        self.initial = {state.name: float(state.values) for state in states}
        self.flowing = [flow.target.name for flow in model._all(d.Flow)]
        values = {p.symbol: float(p.values) for p in model._all(d.Parameter)}
        drifts = [flow.drift for flow in model._all(d.Flow)]
        rates = [jump.rate for jump in model._all(d.Jump)] + [
            r.constant * sp.Mul(*(sp.binomial(x, k).expand(func=True) for x, k in r.reactants))
            for r in model._all(d.Reaction)
        ]
        arguments = [pp.t, *(state.symbol for state in states)]
        self._drifts, self._rates = (
            sp.lambdify(arguments, [e.xreplace(values) for e in part], "math", cse=True)
            for part in (drifts, rates)
        )

    def drifts(self, t=0.0, **state):
        slopes = self._drifts(t, *(self.initial | state).values())
        return dict(zip(self.flowing, slopes, strict=True))

    def rates(self, t=0.0, **state):
        return self._rates(t, *(self.initial | state).values())

    def integrate(self, t_end, **counts):
        """The flow with the counts frozen, by SciPy's stiff solver."""

        def field(t, x):
            state = dict(zip(self.flowing, x, strict=True))
            return list(self.drifts(t, **state, **counts).values())

        start = [self.initial[name] for name in self.flowing]
        path = solve_ivp(field, (0, t_end), start, "BDF", rtol=1e-7, atol=1e-9)
        assert path.success
        return dict(zip(self.flowing, path.y, strict=True))


@pytest.fixture(scope="module")
def synapse():
    return Equations(pp.models.synapse())


@pytest.mark.parametrize("name", pp.models.__all__)
def test_a_model_is_a_documented_function_of_defaults(name):
    function = getattr(pp.models, name)
    assert function.__doc__
    assert all(p.default is not p.empty for p in inspect.signature(function).parameters.values())
    model = function()
    assert isinstance(model, pp.Model)
    assert model.name == name


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("sparse_network", {"graph": 4}, "more than 4 nodes"),
        ("sparse_network", {"baseline": [1, 2]}, "200 nodes need as many baselines"),
        ("contact_epidemic", {"infected": 1001}, "from 0 to 1000"),
        ("diffusion", {"sites": 1}, "at least 2 sites"),
        ("morris_lecar", {"channels": 0}, "at least 1 channel"),
        ("rabbits", {"meals": ()}, "whole sizes"),
        ("rabbits", {"meals": (1, 2.5)}, "whole sizes"),
        ("synapse", {"releases": [math.inf]}, "releases must be finite"),
    ],
)
def test_a_bad_argument_is_named(name, arguments, message):
    with pytest.raises(pp.ModelError, match=message):
        getattr(pp.models, name)(**arguments)


class TestEquations:
    def test_morris_lecar(self):
        neuron = Equations(pp.models.morris_lecar())
        assert neuron.rates(v=2, n=10) == pytest.approx([0.6, 0.2])
        drift = (100 + 2.2 * 121.2 - 2 * 58.8 - 2 * 82.8) / 20
        assert neuron.drifts(v=-1.2, n=10) == {"v": pytest.approx(drift)}

    def test_multistate_conserves_each_part(self):
        reactions = pp.models.multistate()._all(d.Reaction)
        assert len(reactions) == 18
        for reaction in reactions:
            before, after = (
                sorted("".join(x.name * k for x, k in side).replace("p", ""))
                for side in (reaction.reactants, reaction.products)
            )
            assert before == after

    def test_synapse_has_its_published_size(self, synapse):
        assert len(synapse.flowing) == 34
        assert len(synapse.initial) == 34 + 49
        assert len(synapse.rates()) == 98

    def test_synapse_gives_the_values_of_the_published_equations(self, synapse):
        # Evaluated from the equations in SciMLBenchmarks.jl, with every count at 2.
        state = dict.fromkeys(synapse.initial.keys() - synapse.flowing, 2)
        state |= {"Vsp": -20, "Vsoma": -40, "Ca": 5}
        expected = {
            "Vsp": -66914.11629,
            "Vdend": 32.8704844,
            "Vsoma": -117.3975665,
            "Ca": 10.82174983,
            "buffer": 70.59119887,
            "CaM0": -2.25120132,
            "CaM4": 0.004044419045,
            "CaN4": -3.202041076e-07,
            "K": 6.246086727e-05,
            "KCaM4": 0.03915534779,
            "P": 5.071402662e-06,
            "m": 1.292025015,
            "h": -0.1555490288,
            "n": 0.0002774971431,
            "SK": 0.1556615751,
        }
        drifts = synapse.drifts(500.5, **state)
        assert {name: drifts[name] for name in expected} == pytest.approx(expected, rel=1e-8)
        assert sum(synapse.rates(500.5, **state)) == pytest.approx(8901.229269695, rel=1e-10)

    def test_synapse_has_glutamate_for_one_millisecond(self, synapse):
        before, start, end, after = (sum(synapse.rates(t)) for t in (499.99, 500, 500.99, 501))
        assert before == after < 1000 < start == end

    @pytest.mark.parametrize(
        ("calcineurin", "kinase", "inside"),
        [
            (4, 15, (1, 0)),
            (8, 15, (0, 1)),
            (1, 15, (0, 0)),
            (11, 15, (0, 0)),
            (8, 31, (0, 0)),
            (2.5, 7.5, (0, 0)),
            (2.5, 8.5, (1, 0)),
            (3, 25, (1, 0)),
            (3, 25.5, (0, 0)),
        ],
    )
    def test_synapse_regions_of_plasticity(self, synapse, calcineurin, kinase, inside):
        inactive = {name: 0 for name in synapse.flowing if name.startswith(("KCaM", "P"))}
        drifts = synapse.drifts(**inactive | {"CaN4": calcineurin, "P": kinase})
        assert (drifts["LTD_time"], drifts["LTP_time"]) == inside

    def test_synapse_flow_conserves_its_proteins(self, synapse):
        path = synapse.integrate(200, ampa_O4=30, nmda_a_O1=3)
        assert path["Vsp"].max() > -60
        assert path["Ca"].max() > 1
        totals = {
            30: [name for name in path if "CaM" in name or name == "CaN4"],
            70: [name for name in path if name.startswith(("K", "P"))],
            20: ["CaN", "CaN4"],
        }
        for total, names in totals.items():
            np.testing.assert_allclose(sum(path[name] for name in names), total, rtol=1e-6)

    def test_synapse_spikes_when_current_is_injected(self):
        path = Equations(pp.models.synapse(injections=[0.0])).integrate(20)
        assert path["Vsoma"].max() > 20
        assert path["coupling"][-1] < 1


class TestRuns:
    @pytest.mark.parametrize("name", pp.models.__all__)
    def test_a_model_runs(self, name):
        run = pp.simulate(getattr(pp.models, name)(), t_end=600, seed=1, max_events=200)
        assert run.status in ("finished", "max_events")
        assert len(run.events) > 0

    @pytest.mark.parametrize(("name", "area"), [("hawkes_network", 0.02), ("sparse_network", 0.1)])
    def test_networks_have_their_long_run_rates(self, name, area):
        weights = np.array([[0, 0.6, 0], [0, 0, 0.3], [0.1, 0.4, 0]]) / area
        baseline = 0.5 if name == "hawkes_network" else 6
        t_end = 1000 / baseline
        simulator = getattr(pp.models, name)(weights).compile()
        counts = simulator.ensemble(t_end, runs=50, seed=1, keep_events=False).counts["spike"]
        rates = np.linalg.solve(np.eye(3) - area * weights.T, np.full(3, baseline))
        assert_mean(counts / t_end, rates)

    def test_etas_has_its_branching_ratio_and_magnitudes(self):
        # With p = 3, almost no aftershock falls past the horizon.
        K, c, p, beta = 0.02, 0.01, 3, math.log(10)
        ratio = K * math.exp(-6.2) * beta / (beta - 1) * c ** (1 - p) / (p - 1)
        simulator = pp.models.etas(K=K, p=p).compile()
        runs = [simulator.run(200, seed=seed) for seed in range(100)]
        assert_mean([len(run.events) for run in runs], 200 / (1 - ratio))
        assert_mean(np.concatenate([run.events.marks["magnitude"] for run in runs]), 1 / beta)

    def test_diffusion_follows_the_heat_equation(self):
        start = np.array([40, 0, 0, 0])
        simulator = pp.models.diffusion(sites=4, hop=1).compile()
        ensemble = simulator.ensemble(1.5, runs=1000, seed=1, initial={"X": start})
        neighbours = np.eye(4, k=1) + np.eye(4, k=-1)
        laplacian = neighbours - np.diag(neighbours.sum(axis=0))
        assert_mean(ensemble.final["X"], expm(1.5 * laplacian) @ start)

    def test_multistate_is_the_published_network(self, data):
        published = pp.read_net(data / "networks" / "multistate.net")
        ours, theirs = (
            model.compile().ensemble(5, runs=200, seed=seed, keep_events=False).final[name]
            for seed, model, name in [
                (1, pp.models.multistate(), "phosphorylated"),
                (2, published, "A_P"),
            ]
        )
        assert_mean(ours.astype(float) - theirs, 0)

    def test_contact_epidemic_races_transmission_against_recovery(self):
        simulator = pp.models.contact_epidemic([[0, 1], [1, 0]], infected=1).compile()
        ensemble = simulator.ensemble(math.inf, runs=10_000, seed=1)
        escape, _ = quad(lambda s: math.exp(-((s / 4) ** 2) - s) * s**3 / 6, 0, math.inf)
        assert_mean(ensemble.final["susceptible"], escape)

    def test_a_rabbit_with_plenty_eats_at_weibull_intervals(self):
        simulator = pp.models.rabbits(number=1, meals=[2], growth=0).compile()
        run = simulator.run(10_000, seed=1, initial={"food": 10**6})
        assert_mean(np.diff(run.times("eat_2")), 2 * math.gamma(1.5))
        assert run.final["food"] == 10**6 - 2 * run.counts["eat_2"].sum()

    def test_ant_diffuses_and_marks_the_cells_that_it_left(self):
        simulator = pp.models.ant(pause=pp.Fixed(1)).compile()
        ensemble = simulator.ensemble(50.5, runs=4000, seed=1)
        assert_mean(ensemble.final["squared_distance"], 50)
        run = simulator.run(500.5, seed=1)
        cells = np.cumsum(np.array([1, 1j, -1, -1j])[run.events.marks["heading"].astype(int)])
        assert run.final["marked"] == len({0, *cells[:-1]})

    def test_delayed_oscillator_oscillates(self):
        times = np.arange(500, 10_000, 5)
        protein = pp.simulate(pp.models.delayed_oscillator(), 10_000, seed=1, save_at=times)["P"]
        power = np.abs(np.fft.rfft(protein - protein.mean()))
        assert 100 < 1 / np.fft.rfftfreq(times.size, 5)[power.argmax()] < 200

    def test_synapse_responds_to_glutamate(self):
        times = np.linspace(0, 30, 301)
        run = pp.simulate(pp.models.synapse(releases=[10]), 30, seed=1, save_at=times)
        assert run["Vsp"][times < 10].max() < -69 < -68 < run["Vsp"].max()
