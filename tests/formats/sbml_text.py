"""Writes small SBML documents."""

import re

import libsbml

LISTS = ("functionDefinition", "compartment", "species", "parameter", "initialAssignment", "rule")
LISTS += ("constraint", "reaction", "event")


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def tag(name, body="", /, **attributes):
    def spelled(value):
        return str(value).lower() if isinstance(value, bool) else value

    listed = "".join(f' {k}="{spelled(v)}"' for k, v in attributes.items() if v is not None)
    return f"<{name}{listed}>{body}</{name}>"


def listed(title, items):
    return tag(f"listOf{title}", "\n".join(items)) if items else ""


def species(name, amount=10, **attributes):
    flags = {"hasOnlySubstanceUnits": True, "boundaryCondition": False, "constant": False}
    return tag("species", id=name, compartment="V", initialAmount=amount, **flags | attributes)


def parameter(name, value, constant=True):
    return tag("parameter", id=name, value=value, constant=constant)


def rule(name, formula, kind="assignment"):
    return tag(f"{kind}Rule", mathml(formula), variable=name)


def function(name, formula):
    return tag("functionDefinition", mathml(f"lambda({formula})"), id=name)


def initial(name, formula):
    return tag("initialAssignment", mathml(formula), symbol=name)


def reaction(left, right, law, local=(), **attributes):
    def side(title, terms):
        common = {"constant": True}
        items = [tag("speciesReference", species=x, stoichiometry=n, **common) for x, n in terms]
        return listed(title, items)

    locals_ = listed("LocalParameters", [tag("localParameter", id=k, value=v) for k, v in local])
    body = side("Reactants", left.items()) + side("Products", right.items())
    body += tag("kineticLaw", mathml(law) + locals_)
    return tag("reaction", body, id="r", **{"reversible": False} | attributes)


def event(name, when, effect, delay=None, priority=None, early=True, **flags):
    body = tag("trigger", mathml(when), **{"initialValue": True, "persistent": True} | flags)
    body += tag("delay", mathml(delay)) if delay else ""
    body += tag("priority", mathml(priority)) if priority else ""
    assignments = [tag("eventAssignment", mathml(v), variable=k) for k, v in effect.items()]
    body += listed("EventAssignments", assignments)
    return tag("event", body, id=name, useValuesFromTriggerTime=early)


def document(*elements, version=2, **attributes):
    """A model with the compartment V, the species A and B and the parameter k, unless given."""
    volume = tag("compartment", id="V", size=100, constant=True)
    given = [item.split()[:2] for item in elements]
    defaults = volume, species("A"), species("B"), parameter("k", 2)
    kept = [item for item in defaults if item.split()[:2] not in given]
    groups = {kind: [] for kind in LISTS}
    for item in (*kept, *elements):
        kind = re.match(r"<(\w+)", item)[1]
        groups["rule" if kind.endswith("Rule") else kind].append(item)
    titles = {kind: kind[0].upper() + kind[1:].removesuffix("s") + "s" for kind in LISTS}
    body = "\n".join(listed(titles[kind], items) for kind, items in groups.items())
    space = f"http://www.sbml.org/sbml/level3/version{version}/core"
    return tag("sbml", tag("model", body, **attributes), xmlns=space, level=3, version=version)
