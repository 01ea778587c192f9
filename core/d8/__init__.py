"""D8: every cell sends all of its flow to one neighbour, its receiver.

Every tool here makes at most two passes over the tiles.

1. `survey` looks at each tile alone, and keeps only its *nodes*: cells where flow leaves the tile or meets an outlet.
2. The nodes of all tiles form a `Network`, a few in a thousand of the cells, which is solved in one place.
3. Each tile is swept again with its nodes' true values, straight to the output.

A tile's cells and the network's nodes both form a forest, so the same four sweeps serve both.
The seams follow Barnes (2017), the look-around Cho (2023), and the donor count Zhou, Wei and Fu (2019).
"""
