"""Laws as the engine takes them, with a curve for each hazard that has no closed form."""

from collections.abc import Sequence

from ..model.laws import Empirical, Hazard, Law, Never
from ..model.symbols import age
from . import circuit as c
from . import schema as s
from .assembly import varies
from .calculus import slope_routine
from .circuit import Node
from .law_formulas import named_hazard, nested_hazard
from .lowering import Lowering
from .scope import LoweringError, Scope


def distribution(lowering: Lowering, law: Law, scope: Scope) -> s.Distribution:
    """A law to draw from, with its arguments as they are at the draw."""
    return _law(lowering, law, lower_arguments(lowering, law, scope), is_running=False)


def running_law(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> s.Distribution:
    """The law of a clock, which follows its arguments while the age goes on."""
    reads = lowering.circuit.reads
    if isinstance(law, Hazard) and any(reads[at] & c.VARYING for at in arguments[1::2]):
        raise LoweringError(
            "the age of an atom may change at events and in steps, but not continuously"
        )
    if law.parts and law.has_atoms and any(reads[at] & c.VARYING for at in arguments):
        raise LoweringError(
            f"a {type(law).__name__} that holds Fixed or Empirical may change at events and in "
            "steps, but not continuously"
        )
    return _law(lowering, law, arguments, is_running=True)


def lower_arguments(lowering: Lowering, law: Law, scope: Scope) -> list[Node]:
    aged = scope.binding({age: lowering.circuit.age}) if isinstance(law, Hazard) else scope
    return [
        lowering.lower(argument, scope if k else aged)
        for k, argument in enumerate(law.arguments.values())
    ]


def _law(
    lowering: Lowering, law: Law, arguments: Sequence[Node], is_running: bool
) -> s.Distribution:
    circuit, assembler = lowering.circuit, lowering.assembler
    routine = assembler.reader if is_running else assembler.routine
    moving = c.VARYING if is_running else 0
    curve = None
    if any(circuit.reads[argument] & (moving | c.AGE) for argument in arguments):
        rate, captured, inputs = _captured(lowering, lower_hazard(lowering, law, arguments), moving)
        reads = circuit.reads[rate] & ~(c.FIXED | c.AGE | c.MARK)
        for argument in arguments:
            reads |= circuit.reads[argument] & moving
        curve = s.Curve(
            rate=routine(rate),
            slope=slope_routine(lowering, rate, with_time=is_running),
            capture=routine(*captured),
            inputs=inputs,
            varies=varies(reads),
            is_live=bool(reads),
        )
        if isinstance(law, Hazard):
            arguments = [circuit.zero, *arguments[1:]]
    return s.Distribution(_tree(law), routine(*arguments), curve)


def _tree(law: Law) -> s.Law:
    name = type(law).__name__
    if law.parts:
        return s.Law(len(law.arguments), {name: list(map(_tree, law.parts))})
    if isinstance(law, Empirical):
        return s.Law(0, {name: law.samples.tolist()})
    return s.Law(len(law.arguments), {"Named": "Exponential" if isinstance(law, Never) else name})


def lower_hazard(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> Node:
    """The hazard without its atoms, which is NaN where an argument is invalid."""
    circuit = lowering.circuit
    formula = nested_hazard if law.parts else named_hazard
    hazard, is_valid = formula(lowering, law, arguments)
    return circuit.select(is_valid, hazard, circuit.constant(float("nan")))


def _captured(lowering: Lowering, rate: Node, moving: int) -> tuple[Node, list[Node], list[Node]]:
    """`rate` with an input for each part that stands still as the age goes on, those parts, and
    their inputs. With their values a hazard can be integrated after the state has changed."""
    circuit = lowering.circuit

    def stands_still(node: Node) -> bool:
        return not (circuit.reads[node] & (moving | c.AGE) or circuit.variables[node])

    parts = [n for n in circuit.outermost([rate], stands_still) if not circuit.is_fixed(n)]
    inputs = {part: circuit.input(c.MARK) for part in parts}
    return circuit.replaced(rate, inputs), parts, list(inputs.values())
