"""From a file to a libSBML document that is well formed and needs nothing beyond SBML's core."""

import codecs
import os
import re
from contextlib import AbstractContextManager
from typing import Any, TypeAlias
from xml.parsers import expat

from ...errors import FormatError, optional_import, warn
from ..algebra import located
from ..text import read_text

Element: TypeAlias = Any
"""An object of libSBML, which ships no types."""

# libSBML recurses over elements, and over the operands of a sum, until the process crashes.
_MAX_NESTING = 1000
_MAX_OPERANDS = 5000

_NAMESPACES = {
    ("2", "1"): "http://www.sbml.org/sbml/level2",
    **{("2", v): f"http://www.sbml.org/sbml/level2/version{v}" for v in "2345"},
    **{("3", v): f"http://www.sbml.org/sbml/level3/version{v}/core" for v in "12"},
}
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
# The validation rules on metaids, SBO terms, annotations and notes, which no run depends on.
_COSMETIC = {10307, 10308, 10309, *range(10401, 10405), *range(10801, 10805), *range(99401, 99408)}
# Those against empty lists, which the latest SBML allows, and on the order of elements.
_COSMETIC |= {20203, 20409, 21103, 21123, 21203, 20202, 21102, 21122, 21205}


def element(item: Element) -> AbstractContextManager[None]:
    """Name an element before the message of any fault found inside."""
    label = f" {item.getId()!r}" if item.getId() else ""
    return located(f"line {item.getLine()}, {item.getElementName()}{label}")


def read_document(path: str) -> Element:
    libsbml = optional_import("libsbml", "sbml")
    text = read_text(path, _declared_encoding(path))
    if not text.strip():
        raise FormatError(f"{path} is empty")
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = f'<?xml version="1.0" encoding="UTF-8"?>{text}'
    with located(path):
        _check_xml(text)
        document = libsbml.readSBMLFromString(text)
        for fault in map(document.getError, range(document.getNumErrors())):
            if (fault.isError() or fault.isFatal()) and fault.getErrorId() not in _COSMETIC:
                message = " ".join(fault.getMessage().split())
                raise FormatError(f"line {fault.getLine()}: this is not valid SBML. {message}")
        if document.getModel() is None:
            raise FormatError("the file holds no model")
    return document


def warn_of_units(path: str, source: Element) -> None:
    """Warn if the file states that its amounts are anything but numbers of molecules."""
    default = source.getSubstanceUnits() if source.getLevel() > 2 else "substance"
    for name in sorted({x.getSubstanceUnits() or default for x in source.getListOfSpecies()}):
        definition = source.getUnitDefinition(name)
        if definition is None:
            counted = name in ("", "substance", "item", "dimensionless")
        else:
            counted = all(
                (unit.isItem() or unit.isDimensionless())
                and (unit.getScale(), unit.getMultiplier()) == (0, 1)
                for unit in definition.getListOfUnits()
            )
        if not counted:
            warn(
                f"{path}: the unit of substance {name!r} is not a single item, but each unit is "
                "simulated as one molecule. Convert the model to items if that is not meant"
            )


def _declared_encoding(path: str) -> str | None:
    # A pipe can be read only once.
    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        found = _ENCODING.match(file.read(256))
    if not found:
        return None
    name = found[1].decode()
    try:
        b"<".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise FormatError(f"{path} declares the unknown encoding {name!r}: use UTF-8") from None
    # Editors save in another encoding and leave the declaration; Unicode shows in the bytes.
    return None if codecs.lookup(name).name.startswith(("utf", "ascii")) else name


def _check_root(tag: str, attributes: dict[str, str]) -> None:
    prefix, _, name = tag.rpartition(":")
    if name != "sbml":
        raise FormatError(f"this is not SBML, for its root element is <{tag}>")
    level, version = (attributes.get(key, "").strip() for key in ("level", "version"))
    if level == "1":
        raise FormatError("this is SBML Level 1: convert it to Level 2 or 3, as libSBML can")
    # libSBML can abort the process where the three disagree.
    namespace = attributes.get(f"xmlns:{prefix}" if prefix else "xmlns", "")
    if namespace != _NAMESPACES.get((level, version)):
        raise FormatError(
            f"level={level!r}, version={version!r} and xmlns={namespace!r} are not those of one "
            "SBML from Level 2 Version 1 to Level 3 Version 2: correct the <sbml> element"
        )
    for key, value in attributes.items():
        if key.endswith(":required") and value.strip() in ("true", "1"):
            raise FormatError(
                f"the model needs the SBML package {key.partition(':')[0]!r}: "
                "convert it to core SBML (libSBML flattens 'comp' and 'arrays')"
            )


def _check_xml(text: str) -> None:
    parser = expat.ParserCreate()
    # For each open element: how many children it has, and the most operands down any one branch.
    children: list[int] = []
    operands = [0]

    def refuse(cause: str) -> None:
        raise FormatError(f"line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if children:
            children[-1] += 1
        else:
            with located(f"line {parser.CurrentLineNumber}"):
                _check_root(tag, attributes)
        children.append(0)
        operands.append(0)
        if len(children) > _MAX_NESTING:
            refuse(f"elements are nested more than {_MAX_NESTING} deep: simplify the formula")

    def end(tag: str) -> None:
        # The first child is the operator.
        own = (children.pop() - 1) * (tag.rpartition(":")[2] == "apply")
        below = operands.pop() + own
        operands[-1] = max(operands[-1], below)
        if own > _MAX_OPERANDS or below > _MAX_OPERANDS + _MAX_NESTING:
            refuse(f"a formula has over {_MAX_OPERANDS} operands: split it over several rules")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.EntityDeclHandler = lambda *_: refuse("SBML has no XML entities: write their text out")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise FormatError(
            f"line {error.lineno}: this is not well-formed XML ({cause}). "
            "The file is damaged, cut short or not SBML"
        ) from None
