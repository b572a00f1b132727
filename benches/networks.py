"""Reaction networks in the form that peers take, built without pointproc.

As in BioNetGen and rebop, a constant multiplies falling factorials: `A + A` fires at `k A (A - 1)`.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .timing import Outputs

Reaction = tuple[list[str], list[str], float]
Groups = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Network:
    """`groups` are the outputs, each a weighted sum of species."""

    initial: dict[str, int]
    reactions: list[Reaction]
    groups: Groups

    def outputs(self, final: Mapping[str, float]) -> Outputs:
        return {
            name: sum(weight * final[species] for species, weight in group.items())
            for name, group in self.groups.items()
        }

    def as_net(self) -> str:
        """The text of a BioNetGen file."""
        numbers = {name: str(k) for k, name in enumerate(self.initial, 1)}
        constants = {k: f"k{place}" for place, k in enumerate({r[2] for r in self.reactions})}

        def side(species: list[str]) -> str:
            return ",".join(numbers[name] for name in species) or "0"

        blocks = {
            "parameters": [f"{name} {k!r}" for k, name in constants.items()],
            "species": [f"{name}() {count}" for name, count in self.initial.items()],
            "reactions": [f"{side(a)} {side(b)} {constants[k]}" for a, b, k in self.reactions],
        }
        lines = []
        for title, rows in blocks.items():
            numbered = (f"{k} {row}" for k, row in enumerate(rows, 1))
            lines += [f"begin {title}", *numbered, f"end {title}"]
        return "\n".join(lines) + "\n"


def net_file(name: str) -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("POINTPROC_DATA", default)) / "networks" / f"{name}.net"
    if not path.is_file():
        raise FileNotFoundError(f"no {path}: set POINTPROC_DATA to the folder of public data")
    return path


def from_file(name: str) -> Network:
    """A file of mass action, as bngsim reads it."""
    import bngsim

    parsed = bngsim.parse_net_file(str(net_file(name)))
    constants = {parameter[0]: parameter[1] for parameter in parsed["parameters"]}
    return Network(
        {f"s{k}": int(species[1]) for k, species in enumerate(parsed["species"])},
        [
            (
                [f"s{k}" for k in reaction["reactants"]],
                [f"s{k}" for k in reaction["products"]],
                reaction["stat_factor"] * constants[reaction["rate_law"]],
            )
            for reaction in parsed["reactions"]
        ],
        {name: {f"s{k}": w for k, w in terms} for name, terms in parsed["observables"]},
    )


def gene_i() -> Network:
    ln2 = math.log(2)
    return _small(
        {"DNA": 1, "M": 0, "P": 0, "B": 0},
        ("DNA", "DNA M", 0.5),
        ("M", "M P", 20 * ln2 / 120),
        ("M", "", ln2 / 120),
        ("P", "", ln2 / 600),
        ("DNA P", "B", 0.025),
        ("B", "DNA P", 1.0),
    )


def gene_ii() -> Network:
    return _small(
        {"G": 1000, "M": 0, "P": 0, "D": 0, "B": 0},
        ("G", "G M", 0.09),
        ("M", "M P", 0.05),
        ("M", "", 0.001),
        ("P", "", 0.0009),
        ("P P", "D", 1e-5 / 2),
        ("D", "P P", 0.0005),
        ("D G", "B", 0.005),
        ("B", "D G", 0.9),
    )


def diffusion() -> Network:
    """Its state is at equilibrium whatever the rate, so only its events tell two runs apart."""
    sites = [f"X{k}" for k in range(256)]
    pairs = [(sites[k], sites[k + 1]) for k in range(len(sites) - 1)]
    hops = [([a], [b], 65_536.0) for pair in pairs for a, b in (pair, pair[::-1])]
    return Network(dict.fromkeys(sites, 10), hops, {})


def _small(initial: dict[str, int], *reactions: tuple[str, str, float]) -> Network:
    """A network whose outputs are its species."""
    sides = [(reactants.split(), products.split(), k) for reactants, products, k in reactions]
    return Network(initial, sides, {name: {name: 1} for name in initial})
