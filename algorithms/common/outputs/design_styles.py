"""How a watershed and its travel times look: on the map, and in tables whose headings give the units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsEditorWidgetSetup,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....core.units import Units
from ..text import tr
from . import styles

RESULTS = "basin_id", "outlet_id", "tc", "tc_method", "lag", "area", "area_diff", "cn"
PEAK = r"q(\d+(?:_\d+)?)"  # the field of a return period, such as q100

Headings = dict[str, tuple[str, Optional[int]]]  # by field: its alias, and the decimals that it deserves


@dataclass(frozen=True)
class Looks:
    """Each method is a style, as those of `styles` are."""

    units: Units

    def basins(self, layer: QgsVectorLayer, unit: str = "") -> None:
        styles.basin_polygons(layer, unit)
        area = f"""format_number("area", if("area" < 10, 2, if("area" < 1000, 1, 0))) || ' {self.units.area.symbol}'"""
        time = """'tc ' || format_number("tc", 0) || ' min'"""
        peak = ""
        if peaks := _peaks(layer):
            field, years = peaks[-1]
            rounded = f"""format_number("{field}", if("{field}" < 10, 2, if("{field}" < 100, 1, 0)))"""
            peak = f""", '\\nQ{years} ' || {rounded} || ' {self._flow_symbol}'"""
        styles.label(layer, f"""concat("outlet_id" || '\\n', {area}, '\\n' || {time}{peak})""", "#333333")
        self._head_results(layer)

    def subbasins(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """Outlines only, so that the basins show through them."""
        outline = {"style": "no", "outline_color": "#333333", "outline_width": "0.25", "outline_style": "dash"}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))
        styles.label(layer, '"basin_id"', "#555555")
        self._head_results(layer)

    def paths(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """Thin, since the segments lie along them."""
        layer.setRenderer(QgsSingleSymbolRenderer(_line(styles.PATH, 0.3)))
        self._head_results(layer)

    def streams(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """No wider than the segments, which then show in whatever order the layers load."""
        symbol = _line(styles.STREAM[1], 0.2)
        symbol.setDataDefinedWidth(QgsProperty.fromExpression('min(0.1 + 0.12 * "strahler", 0.7)'))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        set_headings(
            layer,
            {
                "reach_id": (tr("Reach"), None),
                "down_id": (tr("Flows into"), None),
                "strahler": (tr("Strahler order"), None),
                "length": (f"{tr('Length')} ({self.units.length_symbol})", 0),
                "area_km2": (f"{tr('Area drained')} (km²)", 3),
            },
        )

    def outlets(self, layer: QgsVectorLayer, unit: str = "") -> None:
        styles.snapped_outlets(layer, unit)
        set_headings(
            layer, self._of_basins() | {"moved_m": (f"{tr('Moved by')} (m)", 1), "status": (tr("Status"), None)}
        )

    def segments(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """In the colours of the report."""
        kinds = [
            ("sheet", "#b5179e", 1.8, tr("Sheet flow")),
            ("shallow", "#e08a00", 1.2, tr("Shallow flow")),
            ("channel", "#0b3f8f", 1.2, tr("Channel flow")),
        ]
        if layer.isSpatial():
            categories = [QgsRendererCategory(kind, _line(colour, width), name) for kind, colour, width, name in kinds]
            layer.setRenderer(QgsCategorizedSymbolRenderer("kind", categories))
        length = self.units.length_symbol
        set_headings(
            layer,
            self._names()
            | {
                "seg_no": (tr("Segment"), None),
                "kind": (tr("Kind of flow"), None),
                "length": (f"{tr('Length')} ({length})", 1),
                "slope": (f"{tr('Slope')} ({length}/{length})", 5),
                "n": (tr("Manning's n"), 3),
                "paved": (tr("Paved"), None),
                "flow_area": (f"{tr('Flow area')} ({length}²)", 3),
                "perimeter": (f"{tr('Wetted perimeter')} ({length})", 3),
                "velocity": (f"{tr('Velocity')} ({length}/s)", 2),
                "minutes": (f"{tr('Travel time')} (min)", 1),
                "unit": (tr("Unit of length"), None),
                "rain_2yr": (f"{tr('2-year rainfall')} ({self.units.rain_symbol})", 2),
                "n_assumed": (tr("The n first assumed"), 3),
                "z_top": (f"{tr('Upper elevation')} ({length})", 3),
                "z_bottom": (f"{tr('Lower elevation')} ({length})", 3),
                "slope_len": (f"{tr('Length between elevations')} ({length})", 2),
                "l_assumed": (f"{tr('Length first assumed')} ({length})", 2),
                "p_assumed": (tr("Paving first assumed"), None),
                "notes": (tr("Notes"), None),
            },
        )

    def totals(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        times = {"sheet": tr("Sheet flow"), "shallow": tr("Shallow flow"), "channel": tr("Channel flow")}
        times["minutes"] = tr("Travel time")
        set_headings(layer, self._of_basins() | {field: (f"{name} (min)", 1) for field, name in times.items()})

    @property
    def _flow_symbol(self) -> str:
        return f"{self.units.length_symbol}³/s"

    def _head_results(self, layer: QgsVectorLayer) -> None:
        peaks: Headings = {
            field: (f"{tr('{years}-year peak flow').format(years=years)} ({self._flow_symbol})", (3, 2)[self.units])
            for field, years in _peaks(layer)
        }
        set_headings(layer, self._of_basins() | peaks)
        _put_first(layer, [*RESULTS, *peaks, "reach_lag", "notes"])

    def _names(self) -> Headings:
        return {"basin_id": (tr("Basin"), None), "outlet_id": (tr("Outlet"), None)}

    def _of_basins(self) -> Headings:
        length = self.units.length_symbol
        heights = {
            "z_head": tr("Head elevation"),
            "z_outlet": tr("Outlet elevation"),
            "z_mean": tr("Mean elevation"),
            "relief": tr("Relief"),
        }
        slopes = {
            "slope": tr("Path slope"),
            "slope_1085": tr("10-85 slope"),
            "slope_ea": tr("Equal-area slope"),
            "basin_slo": tr("Mean slope of the basin"),
        }
        times = {
            "tc": tr("Time of concentration"),
            "lag": tr("Lag time"),
            "reach_lag": tr("Reach lag to the next outlet"),
            "tc_tr55": tr("tc by TR-55"),
            "tc_kerby": tr("tc by Kerby-Kirpich"),
            "tc_nrcs": tr("tc by the NRCS lag formula"),
            "tc_kirpich": tr("tc by Kirpich"),
            "tc_giandot": tr("tc by Giandotti"),
            "tc_bransby": tr("tc by Bransby-Williams"),
        }
        return {
            **self._names(),
            "down_id": (tr("Drains to"), None),
            "path_no": (tr("Path"), None),
            "ties": (tr("Paths of equal length"), None),
            "at_edge": (tr("Reaches the edge of the data"), None),
            "area": (f"{tr('Area')} ({self.units.area.symbol})", 2),
            "area_km2": (f"{tr('Area')} (km²)", 4),
            "area_diff": (f"{tr('Difference from the known area')} (%)", 1),
            "length": (f"{tr('Path length')} ({length})", 0),
            "cent_len": (f"{tr('Length to the centroid')} ({length})", 0),
            "cn": (tr("Curve number"), 1),
            "tc_method": (tr("Method for tc"), None),
            "notes": (tr("Notes"), None),
            **{field: (f"{name} ({length})", 1) for field, name in heights.items()},
            **{field: (f"{name} ({length}/{length})", 4) for field, name in slopes.items()},
            **{field: (f"{name} (min)", 1) for field, name in times.items()},
        }


def _peaks(layer: QgsVectorLayer) -> list[tuple[str, str]]:
    """The fields of peak flows with their return periods, the rarest last."""
    found = (re.fullmatch(PEAK, name) for name in layer.fields().names())
    return sorted(((one[0], one[1].replace("_", ".")) for one in found if one), key=lambda peak: float(peak[1]))


def set_headings(layer: QgsVectorLayer, headings: Headings) -> None:
    """The values keep all their digits."""
    for index, field in enumerate(layer.fields()):
        if field.name() not in headings:
            continue
        alias, decimals = headings[field.name()]
        layer.setFieldAlias(index, alias)
        if decimals is not None and field.isNumeric():
            spin_box = {"Style": "SpinBox", "AllowNull": True, "Min": -1e12, "Max": 1e12, "Step": 10.0**-decimals}
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Range", spin_box | {"Precision": decimals}))


def _put_first(layer: QgsVectorLayer, fields: Sequence[str]) -> None:
    """In the attribute table only."""
    table = layer.attributeTableConfig()
    table.update(layer.fields())
    table.setColumns(sorted(table.columns(), key=lambda c: fields.index(c.name) if c.name in fields else len(fields)))
    layer.setAttributeTableConfig(table)


def _line(colour: str, width: float) -> QgsLineSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "capstyle": "round", "joinstyle": "round"})
