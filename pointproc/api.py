"""`Model`, and the functions that take one."""

from __future__ import annotations

import math
from typing import Any

from .compiler.flows import Solving
from .compiler.program import compile_model
from .model.builder import Builder
from .simulation.calls import load_setup
from .simulation.catalogue import exact_methods, method_named
from .simulation.options import as_real
from .simulation.run import Run
from .simulation.simulator import Simulator

_STEPPERS = ("auto", "tsit5", "rosenbrock23")


class Model(Builder):
    """A model to declare and then compile. Declarations return SymPy objects."""

    def compile(
        self,
        method: str = "auto",
        *,
        rtol: float = Solving.rtol,
        atol: float = Solving.atol,
        ode: str = Solving.ode,
        dt: float | None = Solving.dt,
        max_step: float | None = Solving.max_step,
    ) -> Simulator:
        """A simulator of the model as it stands now.

        Args:
            method: A name that `pp.methods` lists, `"tau_leap"`, or `"auto"` for an exact one.
            rtol: The relative tolerance of a step of the flows.
            atol: An error that any variable may have. Without it, each keeps to its own scale.
            ode: `"tsit5"`, `"rosenbrock23"`, or `"auto"` to solve linear flows in closed form
                and to switch between the two on stiffness.
            dt: The step at which flows with noise are discretised.
            max_step: The longest step of the ODE solver. Right answers do not need it.
        """
        asked = method_named(method)
        solving = _solving(rtol, atol, ode, dt, max_step)
        return Simulator(compile_model(self, solving, asked), asked)


def _solving(
    rtol: float, atol: float, ode: str, dt: float | None, max_step: float | None
) -> Solving:
    solving = Solving(
        as_real(rtol, "rtol"),
        as_real(atol, "atol"),
        str(ode).lower(),
        dt if dt is None else as_real(dt, "dt"),
        max_step if max_step is None else as_real(max_step, "max_step"),
    )
    if not 1e-15 <= solving.rtol < 1:
        raise ValueError(f"rtol must be at least 1e-15 and below 1, not {rtol}")
    if not 0 <= solving.atol < math.inf:
        raise ValueError(f"atol must be finite and not negative, not {atol}")
    if solving.dt is not None and not 0 < solving.dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    if solving.max_step is not None and not solving.max_step > 0:
        raise ValueError(f"max_step must be positive, not {max_step}")
    if solving.ode not in _STEPPERS:
        raise ValueError(f"ode must be one of {', '.join(map(repr, _STEPPERS))}, not {ode!r}")
    return solving


def as_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"the first argument must be a pp.Model, not {type(model).__name__}")
    return model


def methods(model: Model, *, dt: float | None = None) -> list[str]:
    """The exact methods that can run a model. They are the same for any `dt`."""
    return exact_methods(load_setup(compile_model(as_model(model), Solving(dt=dt or 1.0))))


def simulate(model: Model, t_end: float, method: str = "auto", **options: Any) -> Run:
    """Compile a model and run it once. It takes the options of `compile` and of `run`."""
    solving = {name: options.pop(name) for name in vars(Solving()) if name in options}
    return as_model(model).compile(method, **solving).run(t_end, **options)
