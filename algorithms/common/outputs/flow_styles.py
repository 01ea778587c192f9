"""How the tables of design flows look: their headings give the units."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsVectorLayer

from ....core.units import Units
from ..text import tr
from .design_styles import Headings, set_headings


@dataclass(frozen=True)
class FlowLooks:
    """Each method is a style, as those of `styles` are."""

    units: Units

    def flows(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        rain, flow, is_us = self.units.rain_symbol, self._flow_symbol, self.units is Units.US
        set_headings(
            layer,
            self._names()
            | {
                "rain": (f"{tr('Rainfall')} ({rain})", 2 if is_us else 1),
                "runoff": (f"{tr('Runoff')} ({rain})", 2 if is_us else 1),
                "volume": (f"{tr('Volume')} ({'acre-ft' if is_us else 'm³'})", 2 if is_us else 0),
                "peak": (f"{tr('Peak flow')} ({flow})", 2 if is_us else 3),
                "t_peak": (f"{tr('Time of the peak')} (h)", 2),
                "method": (tr("Method"), None),
                "notes": (tr("Notes"), None),
            },
        )

    def hydrographs(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        set_headings(
            layer,
            self._names()
            | {
                "minute": (f"{tr('End of the step')} (min)", None),
                "rain": (f"{tr('Rain in the step')} ({self.units.rain_symbol})", 4 if self.units is Units.US else 3),
                "flow": (f"{tr('Flow')} ({self._flow_symbol})", 2 if self.units is Units.US else 3),
            },
        )

    @property
    def _flow_symbol(self) -> str:
        return f"{self.units.length_symbol}³/s"

    def _names(self) -> Headings:
        return {
            "basin_id": (tr("Basin"), None),
            "outlet_id": (tr("Outlet"), None),
            "years": (tr("Return period (years)"), None),
        }
