"""Read an edge list as NetworkX writes it: two nodes, and a dict of the edge's attributes."""

import ast
import re
from functools import lru_cache

import numpy as np

from ...errors import FormatError
from .cells import as_cell
from .layout import Options
from .table import Table, fold, shorten

_START = re.compile(r"""([\s,;|])\s*\{\s*(?:\}\s*$|['"])""")
# The nodes of a grid are tuples.
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"


def read_edge_dicts(path: str, lines: list[str], options: Options) -> Table | None:
    """A table of the source, the target and each attribute, or None for any other file."""
    numbered = ((number, line.strip()) for number, line in enumerate(lines, 1))
    filled = ((number, line) for number, line in numbered if line)
    first = next((line for _, line in filled if not line.startswith(options.markers)), "")
    start = _START.search(first)
    if not start:
        return None
    before = first[: start.end(1)].rstrip(" ")[-1:]
    gap = re.escape(options.delimiter or (before if before in ",;|\t" else " "))
    node = rf"({_TUPLE}|[^{{{gap}][^{gap}]*)"
    form = re.compile(rf"{node}{gap}[{gap} ]*+{node}(?:{gap}[{gap} ]*+(\{{.*\}}))?(?:\s*#.*)?")
    if not ((edge := form.fullmatch(first)) and edge[3]):
        return None

    rows, places = [], []
    for number, line in enumerate(map(str.strip, lines), 1):
        edge = form.fullmatch(line)
        if line.startswith(options.markers):
            if options.comment is None and edge and edge[3] and re.match(r".[^\s#%]", line):
                raise FormatError(
                    f"{path}, line {number}: {shorten(line)!r} could be a comment or an edge. "
                    f"Pass comment={line[0]!r} to skip such lines, or comment='' to read them"
                )
        elif edge and (values := _attributes(edge[3] or "{}")) is not None:
            rows.append((edge[1].strip(), edge[2].strip(), values))
            places.append(number)
        elif line:
            raise FormatError(
                f"{path}, line {number}: {shorten(line)!r} is not two nodes and a dict, as in "
                "a b {'weight': 0.5}. If names hold blanks, write the file with another delimiter"
            )
    keys = list(dict.fromkeys(key for _, _, values in rows for key in values))

    def cells(column: int) -> list[str]:
        if column < 2:
            return [target if column else source for source, target, _ in rows]
        key = keys[column - 2]
        # NetworkX gives an edge without a weight the weight 1.
        return [values.get(key, "1" if key == "weight" else "") for _, _, values in rows]

    ends = ["source", "target"]
    header = ends + [f"edge.{key}" if fold(key) in ends else key for key in keys]
    return Table(path, header, len(header), cells, np.array(places), decimal=".")


@lru_cache(maxsize=1024)
def _attributes(text: str) -> dict[str, str] | None:
    """The text of each value of a dict, which is parsed and never run."""
    try:
        tree = ast.parse(text, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        return {_text(k): _text(v) for k, v in zip(tree.keys, tree.values, strict=True) if k}
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _text(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return as_cell(value)
        # NumPy prints its scalars as np.float64(0.5).
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), kind), [argument], []) if (
            re.fullmatch(r"(float|u?int)\d+|str_", kind)
        ):
            return _text(argument)
    return ast.unparse(node)
