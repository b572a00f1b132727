"""Pictures of plain arrays.

`choices` checks what the caller asks for. There are panels of `events` (`raster`, `counting`), of
`states` over time, and of `histograms`, and the `canvas` lays them out. Matplotlib is imported only
when something is drawn.
"""
