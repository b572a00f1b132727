"""`scripts/check-layers` finds what is planted in a small tree."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "check-layers"
SOUND = {
    "errors.py": "",
    "masks.py": "import numpy",
    "model/__init__.py": "from .a import A",
    "model/a.py": "from . import b\nfrom ..errors import warn",
    "model/b.py": "",
    "api.py": "from .model import A",
    "halt.rs": "use std::fmt;\n// crate::state::State",
    "state/mod.rs": "mod a;\nmod b;\npub use a::A;\npub use b::B;",
    "state/a.rs": "use super::B;\nuse crate::halt::{self, Halt};",
    "state/b.rs": "#[cfg(test)]\nmod tests {\n    use crate::state::A;\n}",
}
CIRCLE = ["a circle: ", "model/a.py -> model/b.py"]


def check(root, files):
    for name, text in files.items():
        file = root / ("pointproc" if name.endswith(".py") else "rust/engine/src") / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    return subprocess.run([sys.executable, SCRIPT, root], capture_output=True, text=True)


def test_a_sound_tree_passes(tmp_path):
    done = check(tmp_path, SOUND)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("model/b.py", "from .a import A", CIRCLE),
        ("model/b.py", "def f():\n    import pointproc.model.a", CIRCLE),
        ("model/b.py", "if TYPE_CHECKING:\n    from pointproc.model import a", CIRCLE),
        ("model/b.py", "from . import A", [*CIRCLE, "model/b.py -> model/__init__.py"]),
        ("errors.py", "from .model.b import B", ["model is not below errors"]),
        ("errors.py", "from . import masks", ["masks is not below errors"]),
        ("state/b.rs", "use super::a::A;", ["a circle: ", "state/a.rs -> state/b.rs"]),
        ("state/b.rs", "use crate::{halt::Halt, state::{A as C}};", ["state/b.rs -> state/a.rs"]),
        ("halt.rs", "fn f(_: crate::state::B) {}", ["state is not below halt"]),
        ("new.py", "from . import errors", ["new is in no layer"]),
    ],
)
def test_a_planted_fault_is_named(file, text, words, tmp_path):
    done = check(tmp_path, SOUND | {file: text})
    assert done.returncode == 1
    assert all(word in done.stdout for word in words), done.stdout
