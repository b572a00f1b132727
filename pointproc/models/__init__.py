"""Ready models. Each is a function whose arguments all have defaults, and returns a `Model`."""

from ._clocks import ant, contact_epidemic, delayed_oscillator, rabbits
from ._hawkes import etas, hawkes_network, sparse_network
from ._morris_lecar import morris_lecar
from ._reactions import diffusion, gene_i, gene_ii, multistate, sir
from ._synapse import synapse

__all__ = [
    "ant",
    "contact_epidemic",
    "delayed_oscillator",
    "diffusion",
    "etas",
    "gene_i",
    "gene_ii",
    "hawkes_network",
    "morris_lecar",
    "multistate",
    "rabbits",
    "sir",
    "sparse_network",
    "synapse",
]
