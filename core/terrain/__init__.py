"""From a bare DEM to flow directions, tile by tile.

`derive` has `conditioning` make a surface on which every cell has a way down, and `outputs` write those ways out:

1. What the user has `drawn` becomes marks on a few cells of the `surface`, and `culverts` and `held_streams`
   become forced directions. `router` takes the next three steps, as often as those need.
2. `breaching` cuts a way out of each pit.
3. `filling` raises the depressions that are left.
4. `flats` finds the ways across level ground.
5. `descent` gives each cell its direction.

Between the steps, `surface.tiles` keeps the tiles in memory or in scratch files.
"""
