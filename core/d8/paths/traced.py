"""The longest paths of surveyed catchments, traced cell by cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid.compass import PIT
from ...grid.metric import Metric
from ...run import Run
from ...units import LengthUnit, Quantity
from ...write.vectors.features import Features, points
from ..outlets.drainage import Catchments
from ..sweep.loads import Load, StepLengths
from ..sweep.survey import Survey
from .ties import Ties
from .trace import Trace


def path_survey(metric: Metric) -> Survey:
    """What the first pass must find out for `TracedPaths`."""
    area = Load(metric, Quantity.SQUARE_METRES)
    return Survey(load=area, edges=True, steps=StepLengths(metric), longest=True, heads=True, ends=True)


@dataclass(frozen=True)
class TracedPaths:
    """An entry for each path: by basin id, then by its number in the basin."""

    trace: Trace
    metric: Metric
    quanta: np.ndarray  # its length
    extensions: np.ndarray  # the direction of a last half step, or PIT for none
    fields: dict[str, np.ndarray]  # all but the length

    @classmethod
    def find(
        cls,
        catchments: Catchments,
        metric: Metric,
        whole_watershed: bool,
        run: Run,
        *,
        all_ties: bool = False,
        extend: bool = False,
        min_area_km2: float = 0.0,
    ) -> TracedPaths:
        network, area = catchments.network, Load(metric, Quantity.SQUARE_METRES)
        ties = Ties(catchments, whole_watershed)
        basin, path_no, head = ties.paths(catchments.large_enough(area, whole_watershed, min_area_km2), all_ties)
        roots = catchments.roots[basin]
        trace = Trace(network, network.heads["cell"][head], network.heads["node"][head], roots, run)

        quanta = ties.longest[roots].astype(np.float64)
        extensions = np.where(extend & (quanta > 0), network.nodes["code"][roots], PIT)
        extended = np.flatnonzero(extensions < PIT)
        half_steps = metric.steps(network.nodes["cell"][roots[extended]] // metric.grid.cols) / 2
        quanta[extended] += half_steps[np.arange(extended.size), extensions[extended]]

        about = {name: column[basin] for name, column in catchments.describe(area, whole_watershed).items()}
        return cls(trace, metric, quanta, extensions, {**about, "path_no": path_no, "ties": ties.counts[roots]})

    @property
    def length_m(self) -> np.ndarray:
        return self.quanta * self.metric.quantum_m

    def columns(self, unit: LengthUnit) -> dict[str, np.ndarray]:
        first = {name: self.fields[name] for name in ("basin_id", "outlet_id", "down_id", "path_no", "ties")}
        return first | {"length": self.quanta * self.metric.in_unit(unit)} | self.fields

    def lines(self, columns: dict[str, np.ndarray]) -> Features:
        return Features("LineString", columns, lambda: self.trace.lines(self.metric, self.extensions), self._crs)

    def heads(self, columns: dict[str, np.ndarray]) -> Features:
        return Features("Point", columns, points(*self.metric.grid.centres(self.trace.heads)), self._crs)

    @property
    def _crs(self) -> str:
        return self.metric.grid.crs
