"""The study's choices, in boxes that are folded away until they are wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsProject, QgsSettings, QgsVectorLayer
from qgis.gui import QgsDoubleSpinBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from ...algorithms.common.parameters import cover, flow, timing
from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from ...core.units import Units
from ..study.choices import Attachment, Choices
from ..study.properties import RELIEF_PROPERTY, STUDY_PROPERTY
from .widgets import choice, folded, narrow, row

FOLDER_SETTING = "thalweg/table_folder"
RATIONAL = 2
_KINDS = QgsMapLayerProxyModel.Filter
Layers = Callable[[str], "QgsMapLayer | None"]  # by the name of a choice


class ChoiceForms(QObject):
    """`widgets` are by the name of their choice. Only the user's own changes are signalled."""

    chosen = pyqtSignal(dict)
    refused = pyqtSignal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.widgets: dict[str, Any] = {}
        self._rows: dict[str, tuple[QWidget, ...]] = {}
        self._setters: dict[str, Callable[[Any], object]] = {}
        self._shown: dict[str, Any] = {}
        self._own_ids: list[str] = []  # of the layers that are no choice, since Thalweg made them
        self._showing = False
        self.top = QWidget()
        self._form = QFormLayout(self.top)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._layer("dem", tr("DEM"), _KINDS.RasterLayer, tr("Each DEM has a study of its own."))
        self._choice("units", tr("Units"), [tr("Metric"), tr("US customary")])
        self.boxes = [self._rain(), self._ground(), self._cover(), self._report()]

    def show_choices(self, choices: Choices, layers: Layers, automatic_unit: str = "") -> None:
        self._showing = True
        own = [one for one in QgsProject.instance().mapLayers().values() if _is_thalwegs(one)]
        before, self._own_ids = self._own_ids, [layer.id() for layer in own]
        for name, widget in self.widgets.items():
            if isinstance(widget, QgsMapLayerComboBox):
                if before != self._own_ids:  # its own list cannot be asked for: a layer in it may have been deleted
                    widget.setExceptedLayerList(own)
                widget.setLayer(layers(name))
        for name, source in (("land_cover_field", "land_cover"), ("soil_field", "soils")):
            self._list_fields(name, layers(source))
        for name, setter in self._setters.items():
            if (value := getattr(choices, name)) != self._shown.get(name, ...):  # else the user may be typing there
                self._shown[name] = value
                setter(value)
        self._label(choices, automatic_unit)
        self._hide_idle(choices, layers)
        self._showing = False

    def forget(self) -> None:
        """Every widget is set again when choices are next shown, as it must be after one was refused."""
        self._shown.clear()

    def _rain(self) -> QWidget:
        box = self._begin(tr("Rainfall and curve number"))
        options = {parameter.name(): parameter for parameter in (*flow.choices(), *timing.parameters())}
        self._file("rainfall", tr("Rainfall table"), flow.rainfall().help())
        self._text("rain_24h", tr("Or 24-hour depths"), options["RAIN_24H"].help())
        self._number("curve_number", tr("Curve number"), 100, 1, tr("For every outlet that has none of its own."))
        self._number("rain_2yr", tr("2-year rainfall"), 1000, 2, tr("The 24-hour depth, which TR-55's time needs."))
        for name, label in (
            ("tc_method", tr("Time method")),
            ("flow_method", tr("Flow method")),
            ("storm", tr("Storm")),
        ):
            self._choice(name, label, options[name.upper()].options(), options[name.upper()].help())
        self._number("runoff_c", tr("Runoff coefficient"), 1, 2, options["RUNOFF_C"].help())
        return box

    def _ground(self) -> QWidget:
        box = self._begin(tr("Culverts, streams and elevations"))
        about = tr("Lines or points, in any CRS. They are added to the culverts that you draw.")
        self._layer("culverts", tr("Culvert layer"), _KINDS.LineLayer | _KINDS.PointLayer, about)
        self._layer("mapped_streams", tr("Mapped streams"), _KINDS.LineLayer, tr("Lines that the flow should follow."))
        about = tr("Let them hold the flow only if the map is better than the DEM.")
        self._choice("stream_way", tr("The streams"), [tr("Guide the flow"), tr("Hold the flow")], about)
        self._choice("flats", tr("Flow over filled ground"), [tr("As if it were level"), tr("Along the ground")])
        about = tr("Check this. A wrong unit gives wrong slopes and times.")
        self._choice("z_unit", tr("Elevation unit"), ["", tr("Metres"), tr("Feet"), tr("Centimetres")], about)
        return box

    def _cover(self) -> QWidget:
        box, maps = self._begin(tr("Land cover and soils")), _KINDS.RasterLayer | _KINDS.PolygonLayer
        options = {parameter.name(): parameter for parameter in cover.parameters()}
        self._layer("land_cover", tr("Land cover"), maps, tr("With soils, it gives each basin's curve number."))
        self._named("land_cover_field", tr("Its class field"), [])
        for name, label in (("legend", tr("Its legend")), ("shrub", tr("Shrub"))):
            self._choice(name, label, options[name.upper()].options(), options[name.upper()].help())
        self._file("cn_table", tr("Own curve numbers"), options["CN_TABLE"].help())
        self._layer("soils", tr("Soils"), maps, tr("Hydrologic soil groups: A to D, or 1 to 4."))
        self._named("soil_field", tr("Their group field"), [])
        self._file("soil_table", tr("Table of soil groups"), tr("The group of each unit, if the map holds units."))
        self._named("soil_group", tr("Soil group"), "ABCD", options["SOIL_GROUP"].help())
        self._layer("cn_grid", tr("Or a curve number raster"), _KINDS.RasterLayer, options["CN_GRID"].help())
        return box

    def _report(self) -> QWidget:
        box = self._begin(tr("Report"))
        self._text("title", tr("Project title"))
        self._text("prepared_by", tr("Prepared by"))
        hms = QCheckBox(tr("Save a HEC-HMS basin file too"))
        hms.clicked.connect(partial(self._choose, "hms"))
        self._add("hms", "", hms, hms.setChecked)
        return box

    def _label(self, choices: Choices, unit: str) -> None:
        widgets, typed_in = self.widgets, choices.rainfall_units if choices.rain_24h else choices.units
        widgets["z_unit"].setItemText(0, tr("Automatic: {unit}").format(unit=unit) if unit else tr("Automatic"))
        widgets["rain_2yr"].setSuffix(f" {Units(choices.units).rain_symbol}")
        widgets["rain_2yr"].setSpecialValueText(tr("from the rainfall") if choices.has_rainfall else tr("optional"))
        widgets["rain_24h"].setPlaceholderText(("2: 84, 100: 200", "2: 3.3, 100: 7.9")[choices.units])
        self._rows["rain_24h"][0].setText(tr("Or 24-hour depths ({unit})").format(unit=Units(typed_in).rain_symbol))
        widgets["curve_number"].setEnabled(not choices.cn_from_maps)

    def _hide_idle(self, choices: Choices, layers: Layers) -> None:
        land, rational = bool(choices.land_cover), choices.flow_method == RATIONAL
        wanted = {
            "flow_method": choices.has_rainfall,
            "storm": choices.has_rainfall and not rational,
            "runoff_c": choices.has_rainfall and rational,
            "stream_way": bool(choices.mapped_streams),
            "land_cover_field": isinstance(layers("land_cover"), QgsVectorLayer),
            "legend": land and not choices.cn_table,
            "shrub": land and not choices.cn_table,
            "cn_table": land,
            "soil_field": isinstance(layers("soils"), QgsVectorLayer),
            "soil_table": bool(choices.soils),
        }
        for name, is_wanted in wanted.items():
            for widget in self._rows.get(name, ()):
                widget.setHidden(not is_wanted)

    def _list_fields(self, name: str, layer: QgsMapLayer | None) -> None:
        box, fields = self.widgets[name], ["", *(layer.fields().names() if isinstance(layer, QgsVectorLayer) else ())]
        if fields != [box.itemText(index) for index in range(box.count())]:
            box.clear()
            box.addItems(fields)
            self._shown.pop(name, None)

    # The kinds of row

    def _begin(self, title: str) -> QWidget:
        self._form = QFormLayout()
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._form.setVerticalSpacing(2)  # before Qt 6.4 a hidden row keeps its spacing
        return folded(title, self._form)

    def _add(
        self, name: str, label: str, widget: QWidget, setter: Callable[[Any], object] | None, about: str = ""
    ) -> None:
        widget.setToolTip(about and f"<p>{about}</p>")
        self._form.addRow(label, widget)
        self.widgets[name], self._rows[name] = widget, tuple(filter(None, (self._form.labelForField(widget), widget)))
        if setter:
            self._setters[name] = setter

    def _layer(self, name: str, label: str, kinds: Any, about: str) -> None:
        box = narrow(QgsMapLayerComboBox())
        box.setFilters(kinds)
        box.setExcludedProviders(["wms", "arcgismapserver"])
        box.setAllowEmptyLayer(True)
        box.setLayer(None)
        box.activated.connect(lambda _: self._choose(name, box.currentLayer()))  # not when a layer is removed
        self._add(name, label, box, None, about)

    def _choice(self, name: str, label: str, options: Iterable[str], about: str = "") -> None:
        box = choice(options)
        box.currentIndexChanged.connect(partial(self._choose, name))
        self._add(name, label, box, box.setCurrentIndex, about)

    def _named(self, name: str, label: str, options: Iterable[str], about: str = "") -> None:
        box: QComboBox = choice(["", *options])
        box.currentTextChanged.connect(partial(self._choose, name))
        self._add(name, label, box, box.setCurrentText, about)

    def _number(self, name: str, label: str, most: float, decimals: int, about: str) -> None:
        box = QgsDoubleSpinBox()
        box.setRange(0, most)
        box.setDecimals(decimals)
        box.setSingleStep(1 if most > 1 else 0.05)
        box.setClearValue(0, tr("optional"))
        box.setKeyboardTracking(False)  # or each digit would be computed
        box.valueChanged.connect(lambda value: self._choose(name, value or None))
        self._add(name, label, box, lambda value: box.setValue(value or 0), about)

    def _text(self, name: str, label: str, about: str = "") -> None:
        line = QLineEdit()
        line.editingFinished.connect(lambda: self._choose(name, line.text().strip()))
        self._add(name, label, line, line.setText, about)

    def _file(self, name: str, label: str, about: str) -> None:
        holder, shown, browse, clear = QWidget(), QLineEdit(), QToolButton(), QToolButton()
        shown.setReadOnly(True)
        browse.setText(tr("Choose…"))
        browse.clicked.connect(lambda: self._browse(name, label))
        clear.setText("\N{MULTIPLICATION SIGN}")
        clear.setToolTip(tr("Use no file."))
        clear.clicked.connect(lambda: self._choose(name, None))
        holder.setLayout(row(shown, browse, clear))
        about += " " + tr("The study keeps a copy of the file. If you change the file, choose it again.")
        self._add(name, label, holder, lambda file: shown.setText(file.name if file else ""), about)

    def _browse(self, name: str, label: str) -> None:
        folder = QgsSettings().value(FOLDER_SETTING, QgsProject.instance().homePath())
        if path := QFileDialog.getOpenFileName(self.top, label, folder, flow.rainfall().fileFilter())[0]:
            QgsSettings().setValue(FOLDER_SETTING, str(Path(path).parent))
            try:
                self._choose(name, Attachment.of(Path(path)))
            except ThalwegError as error:
                self.refused.emit(str(error))

    def _choose(self, name: str, value: Any) -> None:
        if self._showing or value == self._shown.get(name, ...):
            return
        choices = {name: value}
        if value and name in ("rainfall", "rain_24h"):  # one takes the place of the other
            choices = {"rainfall": None, "rain_24h": "", "rainfall_units": self._shown.get("units", 0), **choices}
        self.chosen.emit(choices)


def _is_thalwegs(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(STUDY_PROPERTY) or layer.customProperty(RELIEF_PROPERTY))
