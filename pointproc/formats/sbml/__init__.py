"""Reads SBML, Levels 2 and 3.

`document` checks the XML, `mathml` translates formulas, `quantities` declares what has a value,
and `reactions` and `events` declare the processes.
"""

from __future__ import annotations

import os
from pathlib import Path

import sympy as sp

from ...api import Model
from ..algebra import located
from .document import element, read_document, warn_of_units
from .events import declare_events
from .quantities import Quantities
from .reactions import declare_reaction

__all__ = ["read_sbml"]


def read_sbml(path: str | os.PathLike[str]) -> Model:
    """The model in an SBML file. Species are saved as amounts, in molecules, under their ids."""
    path = os.fspath(path)
    # The document owns the memory of every element, so it is held until the end.
    document = read_document(path)
    source = document.getModel()
    model = Model(source.getId() or Path(path).stem)
    with located(path):
        quantities = Quantities(source, model)
        for reaction in source.getListOfReactions():
            with element(reaction):
                declare_reaction(reaction, quantities)
        stops = []
        for constraint in source.getListOfConstraints():
            if constraint.isSetMath():
                with element(constraint):
                    stops.append(sp.Not(quantities.condition(constraint.getMath())))
        declare_events(source.getListOfEvents(), quantities, stops)
        for stop in stops:
            model.stop_when(stop)
    warn_of_units(path, source)
    return model
