"""Say which method would run a model and why, and how each rate is bounded."""

import argparse

from ..simulation.catalogue import exact_methods
from .model import compiled, declare_compiling, declare_model, load


def declare(parser: argparse.ArgumentParser) -> None:
    declare_model(parser)
    declare_compiling(parser)


def execute(options: argparse.Namespace) -> str:
    simulator = compiled(load(options.model), options)
    methods = ", ".join(exact_methods(simulator._setup))
    return f"{simulator.explain()}\n\nExact methods that can run it: {methods}."
