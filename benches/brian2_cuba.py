"""The CUBA network in Brian2, as a program for the environment of that peer.

Its arguments are a target and a number of runs. It prints the seconds and the spikes of each run as
JSON. The seconds are those that Brian2 reports for its loop over the steps, without generating or
compiling code and without making the synapses.
"""

import json
import sys
import tempfile
from typing import Any

import brian2 as b
from brian2 import ms, mV

EQUATIONS = """
dv/dt = (ge + gi - (v - El)) / taum : volt (unless refractory)
dge/dt = -ge / taue : volt
dgi/dt = -gi / taui : volt
"""
CONSTANTS = {
    "taum": 20 * ms, "taue": 5 * ms, "taui": 10 * ms, "Vt": -50 * mV, "Vr": -60 * mV,
    "El": -49 * mV, "we": 1.62 * mV, "wi": -9 * mV,
}  # fmt: skip


def network() -> tuple[Any, Any]:
    neurons = b.NeuronGroup(
        4000, EQUATIONS, "exact", threshold="v > Vt", reset="v = Vr", refractory=5 * ms,
        namespace=CONSTANTS, name="neurons",
    )  # fmt: skip
    neurons.v = "Vr + rand() * (Vt - Vr)"
    excite = b.Synapses(neurons, neurons, on_pre="ge += we", namespace=CONSTANTS, name="excite")
    inhibit = b.Synapses(neurons, neurons, on_pre="gi += wi", namespace=CONSTANTS, name="inhibit")
    excite.connect("i < 3200", p=0.02)
    inhibit.connect("i >= 3200", p=0.02)
    spikes = b.SpikeMonitor(neurons, name="spikes")
    return b.Network(neurons, excite, inhibit, spikes), spikes


def cython(runs: int) -> list[tuple[float, int]]:
    b.prefs.codegen.target = "cython"
    results = []
    for _ in range(runs):
        whole, spikes = network()
        whole.run(1 * b.second)
        results.append((b.get_device()._last_run_time, int(spikes.num_spikes)))
    return results


def standalone(runs: int) -> list[tuple[float, int]]:
    """Each run of the program seeds itself, and so draws a network of its own."""
    b.set_device("cpp_standalone", build_on_run=False)
    b.prefs.devices.cpp_standalone.extra_make_args_unix = []
    (whole, spikes), results = network(), []
    whole.run(1 * b.second)
    with tempfile.TemporaryDirectory() as folder:
        b.device.build(directory=folder, run=False)
        for _ in range(runs):
            b.device.run(with_output=False)
            results.append((b.device._last_run_time, int(spikes.count[:].sum())))
    return results


if __name__ == "__main__":
    target = {"cython": cython, "standalone": standalone}[sys.argv[1]]
    print(json.dumps({"version": b.__version__, "runs": target(int(sys.argv[2]))}))
