"""Declares all that has a value: compartments, species, parameters, and what rules define.

A species' state is always its amount. In a formula its id means the concentration, unless it has
only substance units. A reaction's id means its rate, and a species reference's its stoichiometry.
"""

import math
from collections import Counter
from collections.abc import Iterable

import sympy as sp

from ...api import Model
from ...errors import FormatError, suggest
from ...model.arguments import Expression
from ...model.symbols import t
from ..algebra import Algebra, defined, number, sort_by_needs, truth
from .document import Element, element
from .mathml import TIME, Translator

IN_MOLECULES = "convert the model to numbers of molecules (substance unit 'item')"

_Scope = dict[str, Expression]


def references(reaction: Element) -> list[tuple[int, Element]]:
    """The species references of a reaction, with -1 for a reactant and 1 for a product."""
    sides = (-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())
    return [(sign, reference) for sign, side in sides for reference in side]


def _with_math(elements: Iterable[Element]) -> list[Element]:
    """Level 3 Version 2 lets the formula be left out, and the element then has no effect."""
    return [item for item in elements if item.isSetMath()]


class Quantities:
    """`states` holds the symbol of each id that a process or a flow may change."""

    def __init__(self, source: Element, model: Model) -> None:
        self.source = source
        self.model = model
        self.algebra = Algebra()
        self.states: _Scope = {}
        self._translator = Translator(source.getListOfFunctionDefinitions(), self.algebra)
        self._elements: dict[str, Element] = {}
        # The element whose formula gives an id's value at all times, at the start, or its slope.
        self._rules: dict[str, Element] = {}
        self._initial: dict[str, Element] = {}
        self._slopes: dict[str, Element] = {}
        self._assigned: set[str] = set()
        self._reacting: set[str] = set()
        # What each id means in a formula at the start, and during a run.
        self._start: _Scope = {TIME: sp.S.Zero}
        self._now: _Scope = {TIME: t}
        self._locals: dict[str, _Scope] = {}

        self._collect_elements()
        self._collect_changes()
        self._declare_values()
        self._declare_rules()
        self._declare_flows()

    def value(self, node: Element) -> Expression:
        return defined(self.algebra.numeric(self._translate(node, self._now)))

    def condition(self, node: Element) -> Expression:
        return truth(self._translate(node, self._now))

    def lookup(self, name: str, scope: _Scope | None = None) -> Expression:
        """What an id means in a formula."""
        scope = self._now if scope is None else scope
        if name not in scope:
            kind = self.element(name).getElementName()
            raise FormatError(f"{kind} {name!r} has no value: give it one")
        if name == TIME or self._volume_of(name) is None:
            return scope[name]
        return defined(self.algebra.apply("divide", scope[name], self.volume(name, scope)))

    def volume(self, name: str, scope: _Scope | None = None) -> Expression:
        """The factor from what an id means in a formula to its state."""
        compartment = self._volume_of(name)
        return sp.S.One if compartment is None else self.lookup(compartment, scope)

    def element(self, name: str, kind: str | None = None) -> Element:
        item = self._elements.get(name)
        if item is None or kind not in (None, item.getElementName()):
            known = (k for k, x in self._elements.items() if kind in (None, x.getElementName()))
            raise FormatError(f"there is no {kind or 'quantity'} {name!r}. {suggest(name, known)}")
        return item

    def _volume_of(self, name: str) -> str | None:
        item = self._elements[name]
        if item.getElementName() != "species" or item.getHasOnlySubstanceUnits():
            return None
        compartment = self._elements[item.getCompartment()]
        return None if compartment.getSpatialDimensionsAsDouble() == 0 else compartment.getId()

    def _translate(self, node: Element, scope: _Scope, local: _Scope | None = None) -> Expression:
        def lookup(name: str) -> Expression:
            return local[name] if local and name in local else self.lookup(name, scope)

        return defined(self._translator.translate(node, lookup))

    def _collect_elements(self) -> None:
        source = self.source
        reactions = list(source.getListOfReactions())
        for item in (
            *source.getListOfCompartments(),
            *source.getListOfSpecies(),
            *source.getListOfParameters(),
            *reactions,
            *(ref for reaction in reactions for _, ref in references(reaction) if ref.isSetId()),
        ):
            with element(item):
                if item.getId() in self._elements:
                    raise FormatError("an earlier element has the same id: rename one")
                if item.getElementName() == "species":
                    self.element(item.getCompartment(), "compartment")
                self._elements[item.getId()] = item
        for reaction in reactions:
            name, law = reaction.getId(), reaction.getKineticLaw()
            with element(reaction):
                if law is None or not law.isSetMath():
                    raise FormatError("it has no kinetic law: give it one")
                self._rules[name], self._locals[name] = law, {}
                for local in map(law.getParameter, range(law.getNumParameters())):
                    if not local.isSetValue():
                        raise FormatError(f"its parameter {local.getId()!r} needs a value")
                    symbol = self._parameter(f"{name}.{local.getId()}", number(local.getValue()))
                    self._locals[name][local.getId()] = symbol

    def _collect_changes(self) -> None:
        """Find what sets each id, and refuse the combinations that SBML forbids."""
        for rule in _with_math(self.source.getListOfRules()):
            with element(rule):
                if rule.isAlgebraic():
                    raise FormatError(
                        "an algebraic rule cannot be simulated exactly: "
                        "solve it for one variable, and write that as an assignment rule"
                    )
                name = self._target(rule.getVariable(), self._rules, self._slopes)
                (self._slopes if rule.isRate() else self._rules)[name] = rule
        for assignment in _with_math(self.source.getListOfInitialAssignments()):
            with element(assignment):
                name = self._target(assignment.getSymbol(), self._rules, self._initial, once=True)
                self._initial[name] = assignment
        for event in self.source.getListOfEvents():
            with element(event):
                names = [x.getVariable() for x in _with_math(event.getListOfEventAssignments())]
                for name, times in Counter(names).items():
                    if times > 1:
                        raise FormatError(f"it assigns to {name!r} twice: remove one assignment")
                    self._assigned.add(self._target(name, self._rules))
        for reaction in self.source.getListOfReactions():
            with element(reaction):
                for _, reference in references(reaction):
                    name = reference.getSpecies()
                    if not self.element(name, "species").getBoundaryCondition():
                        is_ruled = name in self._rules or name in self._slopes
                        if is_ruled or self._elements[name].getConstant():
                            raise FormatError(
                                f"it changes {name!r}, which is constant or follows a rule: "
                                'set boundaryCondition="true" on that species'
                            )
                        self._reacting.add(name)

    def _target(self, name: str, *others: dict[str, Element], once: bool = False) -> str:
        item = self.element(name)
        for other in (setters[name] for setters in others if name in setters):
            raise FormatError(
                f"the {other.getElementName()} at line {other.getLine()} already sets {name!r}: "
                "remove one of the two"
            )
        if not once and item.getConstant():
            raise FormatError(f'it changes {name!r}, which is constant: set constant="false" there')
        return name

    def _needs(self, name: str, setter: Element | None) -> list[str]:
        """The ids whose values go into this one's."""
        read = [] if setter is None else self._translator.names(setter.getMath())
        read = [x for x in read if x in self._elements and x not in self._locals.get(name, ())]
        item = self._elements[name]
        if setter is not None:
            return [*read, *filter(None, map(self._volume_of, [*read, name]))]
        concentration = item.getElementName() == "species" and item.isSetInitialConcentration()
        return [item.getCompartment()] if concentration else []

    def _evaluate(self, name: str, setter: Element, scope: _Scope) -> Expression:
        value = self._translate(setter.getMath(), scope, self._locals.get(name))
        value = self.algebra.numeric(value)
        if self._volume_of(name) is None:
            return defined(value)
        return defined(self.algebra.apply("times", value, self.volume(name, scope)))

    def _stated(self, item: Element) -> Expression | None:
        """The value in an element's attributes."""
        kind = item.getElementName()
        if kind == "species":
            if item.isSetInitialAmount():
                return number(item.getInitialAmount())
            if not item.isSetInitialConcentration():
                raise FormatError("it has no initial amount or concentration: give it one")
            concentration = number(item.getInitialConcentration())
            return concentration * self.lookup(item.getCompartment(), self._start)
        if kind == "compartment":
            value = item.getSize() if item.isSetSize() else math.nan
        elif kind == "parameter":
            value = item.getValue() if item.isSetValue() else math.nan
        else:
            value = item.getStoichiometry()
        return None if math.isnan(value) else number(value)

    def _parameter(self, name: str, value: Expression) -> Expression:
        symbol = self.model.parameter(name, value)
        self.algebra.set_default(symbol, value)
        return symbol

    def _declare_values(self) -> None:
        """Declare the parameters, and then the states, whose initial values may follow them."""
        setters = self._rules | self._initial
        # A rule is evaluated at the start only if an initial value reads it.
        waiting = [name for name in self._elements if name not in self._rules]
        needs: dict[str, list[str]] = {}
        for name in waiting:
            if name not in needs:
                needs[name] = self._needs(name, setters.get(name))
                waiting += needs[name]
        states = {name for name in self._elements if self._is_state(name)}
        for name in sort_by_needs(needs):
            item, setter = self._elements[name], setters.get(name)
            with element(item if setter is None or name in self._locals else setter):
                if setter is not None:
                    value = self._evaluate(name, setter, self._start)
                elif (value := self._stated(item)) is None:
                    continue
                if name not in states and name not in self._rules:
                    if setter is not None or item.getElementName() != "speciesReference":
                        value = self._parameter(name, value)
                    self._now[name] = value
                self._start[name] = value
        for name, item in self._elements.items():
            if name in states:
                with element(item):
                    self._now[name] = self.states[name] = self._declare_state(name)

    def _is_state(self, name: str) -> bool:
        is_species = self._elements[name].getElementName() == "species"
        changes = name in self._slopes or name in self._assigned
        return name not in self._rules and (is_species or changes)

    def _declare_state(self, name: str) -> Expression:
        if name not in self._start:
            raise FormatError("it has no initial value: give it one")
        value = self._start[name]
        steady = name not in self._slopes and name not in self._assigned
        if name in self._reacting or (steady and value.is_Integer and value >= 0):
            return self.model.count(name, self.algebra.count(value, IN_MOLECULES))
        defined(self.algebra.default(value))
        return self.model.variable(name, value)

    def _declare_rules(self) -> None:
        for name in sort_by_needs({name: self._needs(name, x) for name, x in self._rules.items()}):
            is_reaction = name in self._locals
            with element(self._elements[name] if is_reaction else self._rules[name]):
                self._now[name] = self._evaluate(name, self._rules[name], self._now)
                if not is_reaction:
                    self.model.observe(name, self._now[name])

    def _declare_flows(self) -> None:
        slopes = {t: sp.S.One}
        # The amount is c V, so its slope is c' V + c V': what V reads comes first.
        for name in sorted(self._slopes, key=lambda name: self._volume_of(name) is not None):
            rule, state = self._slopes[name], self.states[name]
            with element(rule):
                volume = self.volume(name)
                moving = [x for x in slopes if volume.has(x)]
                if any(volume.has(self.states[k]) for k in self._slopes if self._volume_of(k)):
                    raise FormatError(
                        "its compartment's size depends on a concentration that has a rate rule: "
                        "write the rules for amounts"
                    )
                growth = sp.Add(*(volume.diff(x) * slopes[x] for x in moving))
                slopes[state] = self._evaluate(name, rule, self._now) + state * growth / volume
                self.model.flow(state, slopes[state])
