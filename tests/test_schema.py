"""Fields cross to the engine by position, so each side must list the same ones in one order."""

import re
from pathlib import Path

import pytest

from pointproc.compiler import schema

ENGINE = Path(__file__).parent.parent / "rust/engine/src"
SOURCE = "".join(path.read_text() for path in ENGINE.rglob("*.rs"))
CODE = re.sub(r"//.*|#\[serde\(skip\)\]\s.*", "", SOURCE)
FIELDS = {tuple(re.findall(r"(\w+): ", body)) for body in re.findall(r"\{([^{}]*)\}", CODE)}


@pytest.mark.parametrize("struct", [x for x in vars(schema).values() if hasattr(x, "_fields")])
def test_a_struct_has_the_fields_of_one_of_the_engine(struct):
    assert tuple(name.removesuffix("_") for name in struct._fields) in FIELDS
