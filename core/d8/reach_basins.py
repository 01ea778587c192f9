"""Automatic subbasins: one for each reach of the stream network."""

from __future__ import annotations

import numpy as np

from ..directions.source import NO_CELLS
from ..errors import ThalwegError
from ..grid.metric import Metric
from ..run import Run
from .outlets.drainage import Catchments, Drainage
from .outlets.placing import LARGEST_BASIN_ID
from .streams import ReachNetwork
from .sweep.survey import Survey


def reach_catchments(
    drainage: Drainage, given: Catchments | None, stream_km2: float, survey: Survey, metric: Metric, run: Run
) -> tuple[Catchments, np.ndarray]:
    """A basin for each reach, and the reach_id of each basin's outlet, masked where that is on no stream.

    The outlets of the `given` catchments split the reaches, and only their watersheds are kept. They keep their ids.
    """
    flow, cells = (given.network.flow, given.network.nodes["cell"][given.roots]) if given else (drainage.flow, NO_CELLS)
    reaches = ReachNetwork.find(flow, metric, stream_km2, survey, run, also=cells)
    network, roots = reaches.network, reaches.last
    reach_ids = np.arange(1, roots.size + 1, dtype=np.int32)
    ids, outlet_ids = reach_ids, np.full(roots.size, None)
    at_nodes = np.zeros(network.size, np.int32)
    at_nodes[reaches.firsts] = reach_ids
    if given:
        outlets, inside = network.find(cells), np.zeros(network.size, np.int32)
        inside[outlets] = 1
        passes = np.ones(network.size, bool)
        passes[outlets] = False
        kept = (network.cut_below(outlets).copy_up(inside)[roots] > 0) & passes[roots]
        ids = np.r_[given.basin_id, free_ids(reach_ids[kept], given.basin_id, roots.size)]
        roots, outlet_ids = np.r_[outlets, roots[kept]], np.r_[given.outlet_id, outlet_ids[kept]]
    order = np.argsort(ids)
    on_reach = reaches.apart.max_down(at_nodes.astype(np.int64))[roots[order]].astype(np.int32)
    return Catchments(network, roots[order], ids[order], outlet_ids[order]), np.ma.masked_equal(on_reach, 0)


def free_ids(wanted: np.ndarray, taken: np.ndarray, after: int) -> np.ndarray:
    """The `wanted` ids. In place of one that is `taken`, the lowest number above `after` that is not."""
    clashes, ids = np.isin(wanted, taken), wanted.astype(np.int32)
    spare = np.setdiff1d(after + 1 + np.arange(clashes.sum() + taken.size, dtype=np.int64), taken)[: clashes.sum()]
    if spare.max(initial=0) > LARGEST_BASIN_ID:
        raise ThalwegError("There are too many subbasins to number. Choose a larger area for a stream.")
    ids[clashes] = spare
    return ids
