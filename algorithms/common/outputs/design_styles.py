"""How a watershed and its travel times look: on the map, and in tables whose headings give the units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsEditorWidgetSetup,
    QgsLineSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....core.units import Units
from ..text import tr
from . import styles

RESULTS = "basin_id", "outlet_id", "tc", "tc_method", "lag", "area", "area_diff", "cn", "notes"

Headings = dict[str, tuple[str, Optional[int]]]  # by field: its alias, and the decimals that it deserves


@dataclass(frozen=True)
class Looks:
    """Each method is a style, as those of `styles` are."""

    units: Units

    def basins(self, layer: QgsVectorLayer, unit: str = "") -> None:
        styles.basin_polygons(layer, unit)
        area = f"""format_number("area", if("area" < 10, 2, if("area" < 1000, 1, 0))) || ' {self.units.area.symbol}'"""
        time = """'tc ' || format_number("tc", 0) || ' min'"""
        styles.label(layer, f"""concat("outlet_id" || '\\n', {area}, '\\n' || {time})""", "#333333")
        _head(layer, self._of_basins())
        _put_first(layer, RESULTS)

    def paths(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """Thin, since the segments lie along them."""
        layer.setRenderer(QgsSingleSymbolRenderer(_line(styles.PATH, 0.3)))
        _head(layer, self._of_basins())
        _put_first(layer, RESULTS)

    def streams(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        """No wider than the segments, which then show in whatever order the layers load."""
        symbol = _line(styles.STREAM[1], 0.2)
        symbol.setDataDefinedWidth(QgsProperty.fromExpression('min(0.1 + 0.12 * "strahler", 0.7)'))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        _head(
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
        _head(layer, self._of_basins() | {"moved_m": (f"{tr('Moved by')} (m)", 1), "status": (tr("Status"), None)})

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
        _head(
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
            },
        )

    def totals(self, layer: QgsVectorLayer, _unit: str = "") -> None:
        times = {"sheet": tr("Sheet flow"), "shallow": tr("Shallow flow"), "channel": tr("Channel flow")}
        times["minutes"] = tr("Travel time")
        _head(layer, self._of_basins() | {field: (f"{name} (min)", 1) for field, name in times.items()})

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
        slopes = {"slope": tr("Path slope"), "slope_1085": tr("10-85 slope"), "basin_slo": tr("Basin slope")}
        times = {
            "tc": tr("Time of concentration"),
            "lag": tr("Lag"),
            "tc_tr55": tr("By TR-55"),
            "tc_kerby": tr("By Kerby-Kirpich"),
            "tc_nrcs": tr("By NRCS lag"),
            "tc_kirpich": tr("By Kirpich"),
            "tc_giandot": tr("By Giandotti"),
            "tc_bransby": tr("By Bransby-Williams"),
        }
        return {
            **self._names(),
            "down_id": (tr("Drains to"), None),
            "path_no": (tr("Path"), None),
            "ties": (tr("Paths that tie"), None),
            "at_edge": (tr("May be cut short"), None),
            "area": (f"{tr('Area')} ({self.units.area.symbol})", 2),
            "area_km2": (f"{tr('Area')} (km²)", 4),
            "area_diff": (f"{tr('Difference from the known area')} (%)", 1),
            "length": (f"{tr('Path length')} ({length})", 0),
            "cent_len": (f"{tr('Length to the centroid')} ({length})", 0),
            "cn": (tr("Curve number"), 1),
            "tc_method": (tr("Method"), None),
            "notes": (tr("Notes"), None),
            **{field: (f"{name} ({length})", 1) for field, name in heights.items()},
            **{field: (f"{name} ({length}/{length})", 4) for field, name in slopes.items()},
            **{field: (f"{name} (min)", 1) for field, name in times.items()},
        }


def _head(layer: QgsVectorLayer, headings: Headings) -> None:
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
