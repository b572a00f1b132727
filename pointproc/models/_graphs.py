"""The graph argument of the ready models, which is a graph or a number of nodes."""

from numbers import Integral

from ..edges import Edges
from ..errors import ModelError
from ..graphs import erdos_renyi
from ..model.arguments import Expression
from ..model.graph import Graph


def given_or_random(graph: object, degree: int, *, directed: bool, seed: int) -> object:
    """`graph` itself, or for a number of nodes an Erdős-Rényi graph of that mean in-degree."""
    if not isinstance(graph, Integral):
        return graph
    nodes = int(graph)
    if nodes <= degree:
        raise ModelError(f"a mean degree of {degree} needs more than {degree} nodes, not {nodes}")
    return erdos_renyi(nodes, degree / (nodes - 1), directed=directed, seed=seed)


def weight(g: Graph) -> Expression:
    """The weight of the current edge; a plain 1 if all are, so that a run need not load them."""
    return g.weight if isinstance(g.edges, Edges) and (g.edges.weight != 1).any() else 1
