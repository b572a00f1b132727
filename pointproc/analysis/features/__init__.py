"""Likelihoods of rates that read no state, from their features at all events at once.

`compiler/features.py` finds that form, and `arrays` evaluates its nodes. `links` lists the weighted
features, and `records` makes them from `functions`, `sums` and `profiles`. `panels` integrates what
has no closed form. `members` scores one member from tables of its features, and `network` a whole
linear Hawkes process in one pass. `likelihood` chooses between those two.

Where values are unusual or invalid they raise `IrregularError`, and the engine's replay, which can
follow any model, gives the answer or names the fault.
"""
