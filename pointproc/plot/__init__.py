"""Pictures of results.

`choices` checks what the caller asks for, and `results` turns it into panels: of events (`raster`,
`counting`), of `states` over time, or of an ensemble's `histograms`. The `canvas` lays them out.
Matplotlib is imported only when something is drawn.
"""
