"""Influenza in a boarding school: a posterior from the first week, and a forecast of the second.

Of 763 boys, those in bed were counted on 14 days of 1978 (British Medical Journal, 4 March 1978).

    python examples/influenza.py school-influenza-1978.csv influenza.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import pointproc as pp

table, picture = sys.argv[1:]
data = pp.read_reports(table, "date", ["in_bed"], unit="days", origin="1978-01-21")
seen, later = data[:7], data[7:]

m = pp.Model("influenza")
S, I = m.counts(S=760, I=3)
beta, gamma = m.parameters(beta=1.8, gamma=0.5)
m.reaction(S + I, 2 * I, beta / 763, name="infect")
m.reaction(I, 0, gamma, name="recover")
m.report("in_bed", pp.NegativeBinomial(mean=I + 0.1, size=20))
sim = m.compile()

priors = {"beta": pp.Uniform(0, 5), "gamma": pp.Uniform(0, 2)}
draws = pp.sample(sim, seen, priors=priors, seed=1).to_dataframe()
print(draws.assign(R0=draws.beta / draws.gamma).quantile([0.025, 0.5, 0.975]))

# The parameters are uncertain, and so is the state given them: filter under many draws.
fitted, forecast = [], []
for seed, params in enumerate(draws[::20].to_dict("records")):
    filtered = pp.filter(sim, seen, particles=300, seed=seed, params=params)
    fitted.append(filtered["in_bed"])
    forecast.append(sim.resume(filtered.ensemble, later.time[-1], save_at=later.time)["in_bed"])
counts = np.hstack([np.vstack(fitted), np.vstack(forecast)])

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), width_ratios=[2, 3], layout="tight")
left.plot(draws.beta, draws.gamma, ".", markersize=3, alpha=0.2)
left.set(xlabel="beta, a day", ylabel="gamma, a day", title="Posterior from 7 days")
for share in (0.9, 0.5):
    band = np.quantile(counts, [(1 - share) / 2, (1 + share) / 2], axis=0)
    right.fill_between(data.time, *band, color="C0", alpha=0.6 - share / 2, label=f"{share:.0%}")
right.plot(seen.time, seen["in_bed"], "ko", label="fitted")
right.plot(later.time, later["in_bed"], "ko", fillstyle="none", label="held back")
right.axvline(seen.time[-1], color="0.5", linewidth=0.8)
right.set(xlabel="day", ylabel="boys in bed", title="Forecast")
right.legend(frameon=False)
figure.savefig(picture, dpi=110)
