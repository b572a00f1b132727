"""Ordinary models on which nothing is tuned. They show whether a gain is general.

They have the form of `ordinary_models`. Once one has been profiled, it belongs in `further_models`.
"""

import numpy as np
import sympy as sp

import pointproc as pp

from .ordinary_models import Written


def inventory() -> Written:
    """Operations research: a stock with lost sales, which is reordered in lots when it is low."""
    m = pp.Model("inventory")
    demand, reorder_point, lot = m.parameters(demand=10.0, reorder_point=20, lot=40)
    stock, on_order = m.counts(stock=60, on_order=0)
    extra = m.mark("extra", pp.Categorical([1, 2, 2, 1]))
    rate = sp.Piecewise((demand, stock > 0), (0, True))
    m.jump("sell", rate, {stock: sp.Max(stock - 1 - extra, 0)}, marks=[extra])
    m.trigger("order", {on_order: on_order + lot}, when=stock + on_order <= reorder_point)
    m.delayed(
        "deliver", "order", pp.Uniform(0.5, 1), {stock: stock + lot, on_order: on_order - lot}
    )
    return m, {"t_end": 50_000, "keep_events": False}


def crystal_growth() -> Written:
    """Materials science: a solid-on-solid surface, whose atoms leave less often the more bonds."""
    m = pp.Model("crystal_growth")
    flux, bond = m.parameters(flux=1.5, bond=0.8)
    g = m.graph("surface", pp.graphs.lattice((64, 64), periodic=True))
    h, i = m.variable("h", np.zeros(g.size)), g.node
    bonds = g.sum(sp.Piecewise((1, h[g.source] >= h[g.target]), (0, True)))
    m.jump("deposit", flux, {h[i]: h[i] + 1}, over=i)
    m.jump("evaporate", sp.exp(bond * (2 - bonds)), {h[i]: h[i] - 1}, over=i)
    return m, {"t_end": 50, "keep_events": False}


def tcp_windows() -> Written:
    """Computer networks: windows grow steadily and halve at a loss, likelier as they add up."""
    m = pp.Model("tcp_windows")
    drop = m.parameter("drop", 2e-5)
    rtt = m.parameter("rtt", 0.05 + 0.01 * np.arange(10))
    w, i = m.variable("w", np.full(10, 10.0)), m.index("i", 10)
    m.flow(w[i], 1 / rtt[i], over=i)
    m.jump("loss", drop * np.sum(w) * w[i] / rtt[i], {w[i]: w[i] / 2}, over=i)
    return m, {"t_end": 20_000, "keep_events": False}


def tug_of_war() -> Written:
    """Biophysics: kinesins and dyneins pull one cargo, and let go sooner under load."""
    m = pp.Model("tug_of_war")
    kinesins, dyneins = m.parameters(kinesins=4, dyneins=12)
    stall_k, detach_k, on_k, off_k = m.parameters(stall_k=6.0, detach_k=3.0, on_k=5.0, off_k=1.0)
    stall_d, detach_d, on_d, off_d = m.parameters(stall_d=1.1, detach_d=0.75, on_d=1.6, off_d=0.27)
    k, d = m.counts(k=0, d=0)
    force = 2 * k * stall_k * d * stall_d / (k * stall_k + d * stall_d)
    load_k = sp.Piecewise((force / k, k > 0), (0, True))
    load_d = sp.Piecewise((force / d, d > 0), (0, True))
    m.jump("bind_k", on_k * (kinesins - k), {k: k + 1})
    m.jump("bind_d", on_d * (dyneins - d), {d: d + 1})
    m.jump("unbind_k", off_k * k * sp.exp(load_k / detach_k), {k: k - 1})
    m.jump("unbind_d", off_d * d * sp.exp(load_d / detach_d), {d: d - 1})
    return m, {"t_end": 20_000, "keep_events": False}


def burglaries() -> Written:
    """Criminology: a daily cycle, and repeats in the same block and in those next to it."""
    m = pp.Model("burglaries")
    mu, same, near, decay = m.parameters(mu=0.1, same=0.2, near=0.075, decay=0.25)
    g = m.graph("blocks", pp.graphs.lattice((20, 20), periodic=True))
    kernel = decay * sp.exp(-decay * pp.age)
    repeats = pp.history("burglary", same * kernel, member=g.node)
    near_repeats = pp.history("burglary", near * kernel, via=g)
    background = mu * (1 + 0.6 * sp.sin(2 * sp.pi * pp.t))
    m.jump("burglary", background + repeats + near_repeats, over=g.node)
    return m, {"t_end": 3650, "keep_events": False}


def disability() -> Written:
    """Insurance: Gompertz-Makeham rates by age. One who dies or retires is replaced, at age 30."""
    m = pp.Model("disability")
    recovery = m.parameter("recovery", 0.2)
    i = m.index("i", 2000)
    joined = m.variable("joined", -35 * np.arange(2000) / 2000)
    disabled = m.count("disabled", np.zeros(2000, int))
    age = 30 + pp.t - joined[i]
    onset = 0.0004 + sp.exp(0.138 * age - 12.57)
    replace = {joined[i]: pp.t, disabled[i]: 0}
    m.jump("disable", (1 - disabled[i]) * onset, {disabled[i]: 1}, over=i)
    m.jump("recover", recovery * disabled[i], {disabled[i]: 0}, over=i)
    m.jump("die", 0.0005 + sp.exp(0.0875 * age - 9.49), replace, over=i)
    m.clock("retire", pp.Fixed(35), replace, since=joined[i], over=i)
    return m, {"t_end": 2000, "keep_events": False}


MODELS = [inventory, crystal_growth, tcp_windows, tug_of_war, burglaries, disability]
