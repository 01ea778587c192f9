"""How far the flat cells of one tile are from the exits, and from higher ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.rims import rim_indices
from ...engine.shelf import State
from ...engine.tiling import Tile
from ..surface.heights import Heights
from ..surface.marks import Marked
from .least_cost import FollowGround
from .steps import NOT_FLAT, count_steps, flats_of, lower_steps, start_at_exits, start_at_higher

SPARSE = 0.25  # the share of flat cells up to which it pays to pack them


@dataclass(frozen=True)
class Distances:
    """Flat and padded arrays. Both distances are NOT_FLAT off the flats, and 1 beside what they are measured from.

    Where water follows the ground, `from_exits` are costs, and `from_higher` is counted on the ground as given.
    """

    from_exits: np.ndarray
    from_higher: np.ndarray
    weights: np.ndarray | None = None  # where water follows the ground

    @classmethod
    def measure(
        cls, filled: np.ndarray, dem: Heights, marked: Marked, follow: FollowGround | None, tile: Tile
    ) -> Distances:
        """As far as the tile alone can tell them."""
        flat = flats_of(filled, marked.drains, tile)
        if follow is None:
            starts = start_at_exits(filled, flat, np.uint32), start_at_higher(filled, flat)
            return cls(*(count_steps(steps, tile) for steps in starts))
        ground = dem.read(tile.padded)
        marked.raise_walls(ground)
        np.minimum(ground, filled, out=ground)  # a breach lies below the ground as given
        costs, weights = start_at_exits(filled, flat, np.int64), follow.weights(filled, ground, tile)
        seeds = np.flatnonzero(costs == 1).astype(np.int64)
        follow.lower(costs, weights, seeds, np.ones_like(seeds), tile)
        return cls(costs, count_steps(start_at_higher(ground, flats_of(ground, marked.drains, tile)), tile), weights)

    @classmethod
    def unpack(cls, packed: State, tile: Tile) -> Distances:
        if "places" not in packed:
            return cls(**packed)
        places, arrays = packed["places"].astype(np.intp), {}
        for name in packed.keys() - {"places"}:
            arrays[name] = np.zeros(tile.padded.size, packed[name].dtype)
            arrays[name][places] = packed[name]
        return cls(**arrays)

    def pack(self) -> State:
        """To be kept between visits. Where few cells are flat only those are kept, so that more tiles fit in memory."""
        arrays = {name: array for name, array in vars(self).items() if array is not None}
        places = np.flatnonzero(self.from_exits != NOT_FLAT)
        if places.size > SPARSE * self.from_exits.size:
            return arrays
        return {"places": places.astype(np.uint32), **{name: array[places] for name, array in arrays.items()}}

    def update(self, packed: State) -> None:
        """Of the state from which these were unpacked. One that holds every cell was changed in place."""
        if "places" in packed:
            places = packed["places"].astype(np.intp)
            packed["from_exits"][:], packed["from_higher"][:] = self.from_exits[places], self.from_higher[places]

    @property
    def both(self) -> tuple[np.ndarray, np.ndarray]:
        return self.from_exits, self.from_higher

    def rims(self, tile: Tile) -> list[np.ndarray]:
        rim = rim_indices(tile.padded.shape)
        return [distances[rim] for distances in self.both]

    def lower(self, rims: list[np.ndarray], follow: FollowGround | None, tile: Tile) -> None:
        """Take in what the distances on the rim are known to be at most."""
        rim = rim_indices(tile.padded.shape)
        for distances, offered in zip(self.both, rims):
            better = np.flatnonzero(offered < distances[rim])
            if not better.size:
                continue
            better = better[np.argsort(offered[better])]
            seeds, offers = rim[better].astype(np.int64), offered[better].astype(np.int64)
            if follow and self.weights is not None and distances is self.from_exits:
                follow.lower(distances, self.weights, seeds, offers, tile)
            else:
                lower_steps(distances, seeds, offers, tile)
