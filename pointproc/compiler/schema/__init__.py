"""What crosses to the engine: the types of its `program` module, and the scorings of a replay.

A struct is a named tuple with the same fields in the same order; the engine's comments say what
they mean. A variant of an enum is its name, or a dictionary of one item: `{name: what it holds}`.
"""

# ruff: noqa: F403

from .code import *
from .flows import *
from .laws import *
from .processes import *
from .program import *
from .rates import *
from .scorings import *
