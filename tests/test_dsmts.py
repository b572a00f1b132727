"""Public model files, simulated: the SBML stochastic test suite, BioModels and BioNetGen networks.

The suite runs under `auto`, and with POINTPROC_ALL_METHODS=1 under every exact method too.
"""

import os

import numpy as np
import pytest

import pointproc as pp

CASES = "1 2 3 5 6 8 9 10 12 13 15 16 17 19 20 21 23 24 25 28 30 31 33 34 37 38"
RUNS = 10_000
LIMITS = {"mean": 3, "sd": 5}
# A fault is a point that is out of range, on the same side, under each of these seeds. There are
# five because of case 3: its counts have a kurtosis near 100 at the end, so that Y has a standard
# deviation near 7 and a correct simulator leaves (-5, 5) there half of the time.
SEEDS = (1, 2, 3, 4, 5)


def points_out_of_range(ensemble, outputs, exact):
    points = set()
    for output in outputs:
        name, statistic = output.rsplit("-", 1)
        mu, sigma, values = exact[f"{name}-mean"], exact[f"{name}-sd"], ensemble[name]
        random = sigma > 0
        assert (values[:, ~random] == mu[~random]).all(), f"{name} is not its certain value"
        values, mu, sigma = values[:, random], mu[random], sigma[random]
        if statistic == "mean":
            score = np.sqrt(RUNS) * (values.mean(axis=0) - mu) / sigma
        else:
            score = np.sqrt(RUNS / 2) * (values.var(axis=0, ddof=1) / sigma**2 - 1)
        for time, value in zip(exact["time"][random], score, strict=True):
            if not abs(value) < LIMITS[statistic]:
                points.add((output, float(time), "high" if value > 0 else "low"))
    return points


def faults(simulator, outputs, exact):
    times, recurring = exact["time"], None
    for seed in SEEDS:
        ensemble = simulator.ensemble(t_end=times[-1], runs=RUNS, seed=seed, save_at=times)
        points = points_out_of_range(ensemble, outputs, exact)
        recurring = points if recurring is None else recurring & points
        if not recurring:
            break
    return sorted(recurring)


@pytest.mark.parametrize("case", [case.zfill(5) for case in CASES.split()])
def test_stochastic_suite(data, case):
    folder = data / "dsmts" / case
    lines = (folder / f"{case}-settings.txt").read_text().splitlines()
    settings = dict(line.split(":") for line in lines if line.strip())
    outputs = [output.strip() for output in settings["output"].split(",")]
    header, *rows = (folder / f"{case}-results.csv").read_text().split()
    exact = dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T.copy(), strict=True))

    model = pp.read_sbml(folder / f"{case}-sbml-l3v1.xml")
    methods = ["auto"]
    if os.environ.get("POINTPROC_ALL_METHODS") == "1":
        methods += pp.methods(model)
    found = {method: faults(model.compile(method=method), outputs, exact) for method in methods}
    assert not {method: points for method, points in found.items() if points}


@pytest.mark.parametrize(
    ("file", "t_end", "outputs"),
    [
        ("biomodels/BIOMD0000000012.xml", 10, "X Y Z PX PY PZ"),
        ("biomodels/BIOMD0000000105.xml", 1000, "NatP MisP Ub E1_Ub E2_Ub"),
        ("biomodels/BIOMD0000000188.xml", 3700, "totp53 totMdm2 damDNA ATMA Mdm2_mRNA"),
        ("networks/multistate.net", 2, "A_P A_unbound_P A_bound_P RLA_P"),
        ("networks/multisite2.net", 0.1, "Rfree Lfree A1P"),
        ("networks/egfr_net.net", 0.1, "Dimers Y1068 Y1148"),
        ("networks/BCR.net", 0.02, "Ig_alpha_P Activated_Lyn Activated_Fyn"),
        ("networks/fceri_gamma2.net", 3, "LynFree RecMon RecPbeta RecPgamma RecSyk RecSykPS"),
    ],
)
def test_unlike_methods_agree(data, file, t_end, outputs):
    model = (pp.read_net if file.endswith(".net") else pp.read_sbml)(data / file)
    runs, names = 100, outputs.split()
    queued, bracketed = (
        model.compile(method=method).ensemble(t_end, runs, seed=seed, save_at=[t_end], save=names)
        for seed, method in enumerate(["nrm", "rssa_table"])
    )
    for name in names:
        a, b = queued[name][:, 0], bracketed[name][:, 0]
        error = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / runs)
        assert error > 0, f"{name} has not moved"
        assert abs(a.mean() - b.mean()) < 4 * error, name
