"""Figure 1 of the Coevolve paper: a Hawkes process on ten nodes, and its check by rescaling."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import pointproc as pp

edges = pp.graphs.erdos_renyi(10, 0.2, seed=5)
model = pp.models.hawkes_network(edges, mu=0.5, alpha=0.1, beta=2.0)
runs = model.compile("coevolve").ensemble(200, runs=250, seed=1).runs
first, chosen, t = runs[0], [0, 1, 2], np.linspace(0, 20, 4001)
figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")

rates = pp.intensity(model, first.events, "spike", t)
for node in chosen:
    a.step(t, np.searchsorted(first.times("spike", node), t), where="post", label=f"node {node}")
    b.plot(t, rates[:, node])
a.set(title="(a) Trajectory", xlabel="time", ylabel="events")
a.legend(frameon=False)
b.set(title="(b) Conditional intensity", xlabel="time", ylabel="rate")

x, y = np.cos(np.arange(10) * np.pi / 5), np.sin(np.arange(10) * np.pi / 5)
c.plot(x[[edges.source, edges.target]], y[[edges.source, edges.target]], color="0.6", zorder=0)
c.scatter(x, y, s=200, c=[f"C{node}" if node in chosen else "0.8" for node in range(10)])
c.set(title="(c) Network", aspect="equal", xticks=[], yticks=[], frame_on=False)

gaps = [pp.goodness_of_fit(model, run.events, 200).member_gaps["spike"] for run in runs]
levels = np.linspace(0.01, 0.99, 99)
for by_run in zip(*gaps, strict=True):
    d.plot(stats.expon.ppf(levels), np.quantile(np.concatenate(by_run), levels), ".", ms=4)
d.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
d.set(title="(d) Q-Q plot by node", xlabel="exponential quantile", ylabel="rescaled gap")
figure.savefig("coevolve_figure.png", dpi=150)
