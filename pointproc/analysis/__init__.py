"""From events back to a model.

A `replay` leads the model's program through given events. On it rest the `likelihood` with the
intensity and the compensator, the `goodness` of a fit, and `fitting`, whose `search` finds the
maximum and whose `curvature` gives the standard errors.
"""
