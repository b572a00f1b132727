"""How four neurons in a cockroach's antennal lobe answer an odour, and act on each other.

It takes the path of a table `trial,neuron,time`, with Pouzat and Chaffiol's 15 trials of
citronellal from the R package STAR.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import pointproc as pp

END, ODOUR, SPAN, BUMPS = 13.0, (6.14, 6.64), 0.5, 8
trials = pp.read_trials(sys.argv[1], "trial", "spike", member="neuron", members=[1, 2, 3, 4])

# The log of a neuron's rate is a baseline, a response to the odour, and a kernel for each neuron.
m = pp.Model("antennal lobe")
i = m.index("i", 4)
base, odour, W = m.parameters(base=np.zeros(4), odour=np.zeros((4, 12)), W=np.zeros((4, 4, BUMPS)))
edges = ODOUR[0] + np.r_[0:1:0.125, 1, 1.5, 2, 3, 5]
response = [(odour[i, k], pp.t < end) for k, end in enumerate(edges[1:])]
drive = base[i] + sp.Piecewise((0, pp.t < edges[0]), *response, (0, True))
for j in range(4):
    kernel = pp.raised_cosines([W[j, i, k] for k in range(BUMPS)], SPAN)
    drive += pp.history("spike", kernel, member=j)
m.jump("spike", sp.exp(drive), over=i)

free, own = ["base", "odour", "W"], np.eye(4)[:, :, None] * np.ones(BUMPS)
penalty = {"odour": pp.L2(0.1), "W": pp.L2(0.1)}
coupled = pp.fit(m, trials, END, free, penalty=penalty)
fits = {
    "odour alone": pp.fit(m, trials, END, free[:2], penalty={"odour": pp.L2(0.1)}),
    "own history": pp.fit(
        m, trials, END, free, penalty=penalty, bounds={"W": (-99 * own, 99 * own)}
    ),
    "coupled": coupled,
}
checks = {name: pp.goodness_of_fit(m, trials, END, params=x.params) for name, x in fits.items()}
for name, fit in fits.items():
    p = " ".join(f"{p:8.2g}" for p in checks[name].by_member["spike"]["exponential"])
    print(f"{name:<12} AIC {fit.aic:9.1f}   p of each neuron's gaps {p}")

figure = plt.figure(figsize=(12, 8), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=(2, 1))
left.suptitle("The log of the factor by which a spike multiplies a rate, with 95% bands")
ages = np.geomspace(1e-3, SPAN, 300)
shapes = (pp.raised_cosines(weights, SPAN) for weights in np.eye(BUMPS))
bumps = np.transpose([sp.lambdify(pp.age, shape)(ages) for shape in shapes])
places = len(coupled.covariance) - own.size + np.arange(own.size).reshape(own.shape)
for (source, target), ax in np.ndenumerate(left.subplots(4, 4, sharex=True)):
    covariance = coupled.covariance[np.ix_(*[places[source, target]] * 2)]
    gain = bumps @ coupled.params["W"][source, target]
    error = 1.96 * np.sqrt((bumps @ covariance * bumps).sum(axis=1))
    ax.fill_between(1000 * ages, gain - error, gain + error, color="0.85")
    ax.semilogx(1000 * ages, gain, color="C3" if source == target else "C0")
    ax.axhline(0, color="0.4", linewidth=0.6)
    ax.set(title=f"{source + 1} on {target + 1}", xlabel="ms" * (source == 3))

top, *lower = right.subplots(3)
times = np.linspace(5, 9, 2000, endpoint=False)
rates = pp.intensity(m, trials, "spike", times, params=coupled.params).mean(axis=0)
top.plot(times[20::40], rates.reshape(50, 40, 4).mean(axis=1))
top.axvspan(*ODOUR, color="0.9")
top.set(title="Mean intensity around the odour", xlabel="s", ylabel="spikes a second")
top.legend([f"neuron {k + 1}" for k in range(4)], frameon=False, fontsize="small")
for ax, name in zip(lower, ("odour alone", "coupled"), strict=True):
    checks[name].plot(ax, by_member=True).set_title(f"Goodness of fit: {name}")
figure.savefig("cockroach_neurons.png", dpi=110)
