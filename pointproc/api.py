"""`Model`, which joins the declaring calls to the compiler."""

from __future__ import annotations

from .model.builder import Builder


class Model(Builder):
    """A model: states, parameters and processes, declared one call at a time."""
