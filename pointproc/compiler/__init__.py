"""From a model to the engine's program.

`lowering` turns SymPy into the `circuit`, a graph of operations that all routines share.
`history`, `sums` and `watches` replace what can be kept up to date between evaluations.
`processes` and `flows` say what each declaration needs, `assembly` writes the bytecode, and
`program` puts it together. All of it works on a family's template, never on its members.
"""
