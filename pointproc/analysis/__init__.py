"""From events and reports back to a model.

A `replay` leads the model's program through given events. On it rest the `likelihood` with the
intensity and the compensator, the `goodness` of a fit, the `causes` of events, and `fitting`. A fit
reads the parameters' `roles` from the formulas, and chooses `starts` by them. From each a `search`
climbs the `objective`, and the `curvature` at the best end gives the standard errors.
"""
