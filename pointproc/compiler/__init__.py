"""From a model to the engine's program, whose types are in `schema`.

`lowering` turns SymPy into the `circuit`, a graph of operations that all routines share, and
`assembly` writes the bytecode. On that, `history`, `sums` and `watches` replace what can be kept up
to date between evaluations, and `model_lowering` joins them to it. `processes` and `flows` say what
each declaration needs, and `program` puts it together. `scoring` does the same for a replay.
All of it works on a family's template, never on its members.
"""
