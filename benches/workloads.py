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
    released: float | None = None
    """How many times as fast as the peer release 0.1.0 is."""
    target: float | None = None
    method: str = "auto"
    runs: int = 1

    @property
    def floor(self) -> float | None:
        """No workload may lose more than a tenth."""
        return None if self.released is None else 0.9 * self.released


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
    "hawkes_90": Workload(*_HAWKES_90, 329, 329),
    "hawkes_90_coevolve": Workload(*_HAWKES_90, 40, 50, method="coevolve"),
    "hawkes_90_chv_full": Workload(*_HAWKES_90, 15.5, 25, method="chv_full"),
    "hawkes_10": Workload(*_hawkes(10), 4.4),
    "gene_i": Workload(*_network("gene_i", peers.bngsim), 6.4),
    "gene_i_rebop": Workload(*_network("gene_i", peers.rebop)),
    "gene_ii": Workload(*_GENE_II, 1.9),
    "gene_ii_32_runs": Workload(*_GENE_II, 4.3, runs=32),
    "multistate": Workload(*_network("multistate", peers.rebop), 2.5),
    "diffusion": Workload(*_network("diffusion", peers.bngsim), 6.1),
    "multisite2": Workload(*_network("multisite2", peers.rebop), 28),
    "egfr_net": Workload(*_network("egfr_net", peers.bngsim), 119),
    "fceri_gamma2": Workload(*_network("fceri_gamma2", peers.rebop), 437),
    "morris_lecar": Workload(*_MORRIS_LECAR, 321, 550),
    "synapse": Workload(*_SYNAPSE, 4.5, 7),
    "synapse_coevolve": Workload(*_SYNAPSE, 4.5, 7, method="coevolve"),
    "contact_epidemic": Workload(*_EPIDEMIC, 37, 45),
    "sparse_200_local_graph": Workload(*_SPARSE, 522, method="local_graph"),
    "sparse_200": Workload(*_SPARSE, 4780),
}
