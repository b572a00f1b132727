"""Reaction networks of mass action."""

import math
from itertools import product

import numpy as np

from ..api import Model
from ..errors import ModelError


def sir(*, susceptible: int = 999, infected: int = 1, b: float = 3e-4, c: float = 0.1) -> Model:
    """An epidemic in a well-mixed population, with the counts `S`, `I` and `R`.

    "infect" fires at `b * S * I` and "recover" at `c * I`. The default is over by about t = 200.
    """
    m = Model("sir")
    S, I, R = m.counts(S=susceptible, I=infected, R=0)
    contact, recovery = m.parameters(b=b, c=c)
    m.reaction(S + I, 2 * I, contact, name="infect")
    m.reaction(I, R, recovery, name="recover")
    return m


def gene_i(
    *,
    transcription: float = 0.5,
    translation: float = 20 * math.log(2) / 120,
    mrna_decay: float = math.log(2) / 120,
    protein_decay: float = math.log(2) / 600,
    binding: float = 0.025,
    unbinding: float = 1.0,
) -> Model:
    """One gene that its own protein represses.

    The counts are the free gene `DNA`, its transcript `M`, the protein `P`, and `B`, the gene with
    a protein bound, which is silent. The usual horizon is t = 1000.
    """
    m = Model("gene_i")
    DNA, M, P, B = m.counts(DNA=1, M=0, P=0, B=0)
    _reactions(
        m,
        transcription=(DNA, DNA + M, transcription),
        translation=(M, M + P, translation),
        mrna_decay=(M, 0, mrna_decay),
        protein_decay=(P, 0, protein_decay),
        binding=(DNA + P, B, binding),
        unbinding=(B, DNA + P, unbinding),
    )
    return m


def gene_ii(
    *,
    genes: int = 1000,
    transcription: float = 0.09,
    translation: float = 0.05,
    mrna_decay: float = 0.001,
    protein_decay: float = 0.0009,
    dimerisation: float = 1e-5,
    dissociation: float = 0.0005,
    binding: float = 0.005,
    unbinding: float = 0.9,
) -> Model:
    """Many copies of a gene that the dimer of its protein represses.

    The counts are the free genes `G`, the transcript `M`, the protein `P`, its dimer `D`, and `B`,
    the genes with a dimer bound, which are silent. The usual horizon is t = 4000.
    """
    m = Model("gene_ii")
    G, M, P, D, B = m.counts(G=genes, M=0, P=0, D=0, B=0)
    _reactions(
        m,
        transcription=(G, G + M, transcription),
        translation=(M, M + P, translation),
        mrna_decay=(M, 0, mrna_decay),
        protein_decay=(P, 0, protein_decay),
        dimerisation=(2 * P, D, dimerisation),
        dissociation=(D, 2 * P, dissociation),
        binding=(D + G, B, binding),
        unbinding=(B, D + G, unbinding),
    )
    return m


def diffusion(*, sites: int = 256, particles: int = 10, hop: float = 65_536.0) -> Model:
    """Particles that hop along a row of sites with reflecting ends.

    `X[k]` counts those at site `k`, and starts at `particles`. Each hops to either neighbour at the
    rate `hop`: member `k` of "right" takes one from `k` to `k + 1`, and of "left" takes one back.
    The usual horizon is t = 0.01.
    """
    if sites < 2:
        raise ModelError(f"diffusion needs at least 2 sites, not {sites}")
    m = Model("diffusion")
    X = m.count("X", np.full(sites, particles))
    rate = m.parameter("hop", hop)
    k = m.index("k", sites - 1)
    m.reaction(X[k], X[k + 1], rate, name="right", over=k)
    m.reaction(X[k + 1], X[k], rate, name="left", over=k)
    return m


def multistate(
    *,
    receptors: int = 5360,
    ligands: int = 1160,
    adaptors: int = 5360,
    ligand_on: float = 0.01,
    ligand_off: float = 0.1,
    adaptor_on: float = 0.01,
    adaptor_off: float = 0.1,
    phosphorylation: float = 0.01,
    dephosphorylation: float = 0.1,
) -> Model:
    """A receptor that binds a ligand and an adaptor, each whether or not it holds the other.

    The adaptor is phosphorylated while its receptor holds a ligand, and loses the phosphate
    anywhere. These rules give 18 reactions among 9 counts, which are named after their parts: the
    ligand `L`, the receptor `R`, and the adaptor `A` or `Ap`, as in `LRAp`. The observable
    "phosphorylated" counts `Ap` in all its forms. The usual horizon is t = 1000.
    """
    m = Model("multistate")
    ligand_site, adaptor_site = ("", "L"), ("", "A", "Ap")
    complexes = [f"{ligand}R{adaptor}" for ligand, adaptor in product(ligand_site, adaptor_site)]
    initial = {"R": receptors, "L": ligands, "A": adaptors}
    n = {name: m.count(name, initial.get(name, 0)) for name in ["L", "A", "Ap", *complexes]}

    def bind(first: str, second: str, on: object, off: object) -> None:
        m.reaction(n[first] + n[second], n[first + second], on)
        m.reaction(n[first + second], n[first] + n[second], off)

    constants = m.parameters(ligand_on=ligand_on, ligand_off=ligand_off)
    for adaptor in adaptor_site:
        bind("L", f"R{adaptor}", *constants)
    constants = m.parameters(adaptor_on=adaptor_on, adaptor_off=adaptor_off)
    for ligand, adaptor in product(ligand_site, adaptor_site[1:]):
        bind(f"{ligand}R", adaptor, *constants)

    gain, loss = m.parameters(phosphorylation=phosphorylation, dephosphorylation=dephosphorylation)
    m.reaction(n["LRA"], n["LRAp"], gain)
    marked = [name for name in n if name.endswith("p")]
    for name in marked:
        m.reaction(n[name], n[name.removesuffix("p")], loss)
    m.observe("phosphorylated", sum(n[name] for name in marked))
    return m


def _reactions(m: Model, **reactions: tuple[object, object, float]) -> None:
    """Declare reactions whose constants are parameters, named by the keywords."""
    for name, (reactants, products, constant) in reactions.items():
        m.reaction(reactants, products, m.parameter(name, constant))
