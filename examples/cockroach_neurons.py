"""How four neurons in a cockroach's antennal lobe answer an odour, and act on each other.

It takes the path of a table `trial,neuron,time`, with Pouzat and Chaffiol's 15 trials of
citronellal from the R package STAR.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import pointproc as pp

END, ODOUR, SPAN, BUMPS = 13.0, (6.14, 6.64), 0.4, 6
EDGES = ODOUR[0] + np.r_[0:1:0.125, 1, 1.5, 2, 3, 5]
trials = pp.read_trials(sys.argv[1], "trial", "spike", member="neuron", members=[1, 2, 3, 4])


def fitted(links):
    """The log of a rate is a baseline, a response to the odour, and a kernel for each link."""
    m, penalty = pp.Model("antennal lobe"), {"odour": pp.L2(0.1)}
    g = m.graph("g", links)
    base, odour = m.parameters(base=np.full(4, 2.5), odour=np.zeros((4, len(EDGES) - 1)))
    response = [(odour[g.node, k], pp.t < end) for k, end in enumerate(EDGES[1:])]
    drive = base[g.node] + sp.Piecewise((0, pp.t < EDGES[0]), *response, (0, True))
    if links.any():
        W, penalty["W"] = m.parameter("W", np.zeros((int(links.sum()), BUMPS))), pp.L2(0.1)
        kernel = pp.raised_cosines([W[g.edge, k] for k in range(BUMPS)], SPAN)
        drive += pp.history("spike", kernel, via=g)
    m.jump("spike", sp.exp(drive), over=g.node)
    fit = pp.fit(m, trials, END, ["base", *penalty], penalty=penalty)
    return m, g, fit, pp.goodness_of_fit(m, trials, END, params=fit.params)


graphs = {"odour alone": np.zeros((4, 4)), "own history": np.eye(4), "coupled": np.ones((4, 4))}
fits, checks = {}, {}
for name, links in graphs.items():
    m, g, fits[name], checks[name] = fitted(links)
    p = " ".join(f"{p:8.2g}" for p in checks[name].by_member["spike"]["exponential"])
    print(f"{name:<12} AIC {fits[name].aic:9.1f}   p of each neuron's gaps {p}")

coupled = fits["coupled"]
figure = plt.figure(figsize=(12, 8), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=(2, 1))
left.suptitle("The log of the factor by which a spike multiplies a rate, with 95% bands")
ages = np.geomspace(1e-3, SPAN, 300)
shapes = (pp.raised_cosines(row, SPAN) for row in np.eye(BUMPS))
bumps = np.transpose([sp.lambdify(pp.age, shape)(ages) for shape in shapes])
panels, weights = left.subplots(4, 4, sharex=True), coupled.params["W"]
places = np.arange(len(coupled.covariance))[-weights.size :].reshape(weights.shape)
for edge, (source, target) in enumerate(zip(g.edges.source, g.edges.target, strict=True)):
    ax, gain = panels[source, target], bumps @ weights[edge]
    covariance = coupled.covariance[np.ix_(places[edge], places[edge])]
    error = 1.96 * np.sqrt((bumps @ covariance * bumps).sum(axis=1))
    ax.fill_between(1000 * ages, gain - error, gain + error, color="0.85")
    ax.semilogx(1000 * ages, gain, color="C3" if source == target else "C0")
    ax.axhline(0, color="0.4", linewidth=0.6)
    ax.set(title=f"{source + 1} on {target + 1}", xlabel="ms" if source == 3 else "")

top, *lower = right.subplots(3)
times = np.linspace(5, 9, 2000, endpoint=False)
rates = pp.intensity(m, trials, "spike", times, params=coupled.params).mean(axis=0)
top.plot(times[20::40], rates.reshape(50, 40, 4).mean(axis=1))
top.axvspan(*ODOUR, color="0.9")
top.set(title="Mean intensity around the odour", xlabel="s", ylabel="spikes a second")
for ax, name in zip(lower, ("odour alone", "coupled"), strict=True):
    checks[name].plot(ax, by_member=True).set_title(f"Goodness of fit: {name}")
for ax in (top, *lower):
    ax.legend(ax.lines[-4:], [f"neuron {k + 1}" for k in range(4)], frameon=False, fontsize="small")
figure.savefig("cockroach_neurons.png", dpi=110)
