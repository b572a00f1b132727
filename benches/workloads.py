"""The catalogue of workloads: a case, a method, a peer, and how many times faster we aim to be."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from . import cases, networks, peers
from .cases import Case
from .timing import Runner


@dataclass(frozen=True, eq=False)
class Peer:
    """With `yardstick`, it runs another model, and that many times its time stands for the peer."""

    name: str
    start: Callable[[], Runner]
    yardstick: float | None = None


@dataclass(frozen=True)
class Workload:
    """With more than one of `runs`, an ensemble, against as many times the peer's time."""

    case: Case
    peer: Peer
    first: float | None
    tuned: float | None
    method: str = "auto"
    runs: int = 1


def _hawkes(nodes: int) -> tuple[Case, Peer]:
    case = cases.hawkes(nodes)
    return case, Peer("hawkes-rs", lambda: peers.hawkes_rs(cases.hawkes_graph(nodes), case.t_end))


def _network(name: str, peer: Callable[[networks.Network, float], Runner]) -> tuple[Case, Peer]:
    written = {
        "gene_i": networks.gene_i,
        "gene_ii": networks.gene_ii,
        "diffusion": networks.diffusion,
    }
    case, load = cases.NETWORKS[name], written.get(name, lambda: networks.from_file(name))
    return case, Peer(peer.__name__, lambda: peer(load(), case.t_end))


_HAWKES_90 = _hawkes(90)
_GENE_II = _network("gene_ii", peers.rebop)
_MORRIS_LECAR = (
    cases.MORRIS_LECAR,
    Peer("SciPy", lambda: peers.scipy_morris_lecar(cases.MORRIS_LECAR.t_end)),
)
# The Coevolve paper has 2.7 s for the synapse under CHV, and 233 ms for tick on Hawkes 90.
_SYNAPSE = (
    cases.SYNAPSE,
    Peer("11.6 x tick", lambda: peers.tick_exponential(cases.hawkes_graph(90), 25), 11.6),
)
_EPIDEMIC = cases.EPIDEMIC, Peer("EoN", lambda: peers.eon(cases.contact_graph(), cases.INFECTED))
_SPARSE = (
    cases.sparse(200, 1),
    Peer("tick", lambda: peers.tick_tabulated(cases.sparse_graph(200), 1)),
)

WORKLOADS = {
    "hawkes_90": Workload(*_HAWKES_90, 80, 250),
    "hawkes_90_coevolve": Workload(*_HAWKES_90, 10, 25, "coevolve"),
    "hawkes_90_chv_full": Workload(*_HAWKES_90, 4, 15, "chv_full"),
    "hawkes_10": Workload(*_hawkes(10), None, 2),
    "gene_i": Workload(*_network("gene_i", peers.bngsim), 2, 5),
    "gene_i_rebop": Workload(*_network("gene_i", peers.rebop), None, None),
    "gene_ii": Workload(*_GENE_II, 1, 1.5),
    "gene_ii_32_runs": Workload(*_GENE_II, None, 3, runs=32),
    "multistate": Workload(*_network("multistate", peers.rebop), 1, 2),
    "diffusion": Workload(*_network("diffusion", peers.bngsim), 2, 5),
    "multisite2": Workload(*_network("multisite2", peers.rebop), 6, 15),
    "egfr_net": Workload(*_network("egfr_net", peers.bngsim), 15, 40),
    "fceri_gamma2": Workload(*_network("fceri_gamma2", peers.rebop), 50, 100),
    "morris_lecar": Workload(*_MORRIS_LECAR, 100, 300),
    "synapse": Workload(*_SYNAPSE, 1, 3),
    "synapse_coevolve": Workload(*_SYNAPSE, 1, 3, "coevolve"),
    "contact_epidemic": Workload(*_EPIDEMIC, 10, 35),
    "sparse_200_local_graph": Workload(*_SPARSE, 150, 400, "local_graph"),
    "sparse_200": Workload(*_SPARSE, 1500, 3300),
}
