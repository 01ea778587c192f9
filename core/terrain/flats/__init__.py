"""Flow directions across flats.

Within a tile, `distances` come from counting `steps` or, where flow follows the ground as given, from a `least_cost`
search. `seams` carries them from tile to tile.
"""
