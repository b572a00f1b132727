"""Likelihoods of rates that read no state, from their features at all events at once.

`compiler/features.py` finds the form. `arrays` evaluates its nodes, `sums` the features, and
`panels` integrates what has no closed form. `members` scores one member from a table of its
features, and `network` a whole linear Hawkes process in one pass. `likelihood` chooses between
them, and takes their derivatives back to the parameters.

None of them words a fault. Where values are unusual they raise `IrregularError`, and the engine's
replay, which can follow any model, has the last word.
"""
