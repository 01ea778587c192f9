"""The Processing provider, and the plugin that registers it."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtCore import QTranslator
from qgis.PyQt.QtGui import QIcon

from .algorithms.basin_characteristics import BasinCharacteristics
from .algorithms.basins import Basins
from .algorithms.common.manual import manual_url
from .algorithms.common.text import install_translation, tr
from .algorithms.common.tool import ICONS
from .algorithms.design_flow import DesignFlow
from .algorithms.dinf_accumulation import DinfAccumulation
from .algorithms.flow_accumulation import FlowAccumulation
from .algorithms.flow_direction import FlowDirection
from .algorithms.flow_length import FlowLength
from .algorithms.longest_flow_path import LongestFlowPath
from .algorithms.proximity_measures import ProximityMeasures
from .algorithms.streams import Streams
from .algorithms.subaccumulate import Subaccumulate
from .algorithms.travel_time import TravelTime
from .algorithms.watershed import Watershed

if TYPE_CHECKING:
    from .gui.desktop import Desktop

MODELS = Path(__file__).parent / "models"
TOOLS = (
    BasinCharacteristics,
    Basins,
    DinfAccumulation,
    FlowAccumulation,
    FlowDirection,
    FlowLength,
    LongestFlowPath,
    ProximityMeasures,
    Streams,
    Subaccumulate,
    TravelTime,
    DesignFlow,
    Watershed,
)


class ThalwegProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "thalweg"

    def name(self) -> str:
        return "Thalweg"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "thalweg.svg")

    def loadAlgorithms(self) -> None:
        for tool in TOOLS:
            self.addAlgorithm(tool())
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            self.add_models()

    def add_models(self) -> None:
        """Only once the provider is registered, since a model looks up its steps in the registry."""
        for path in sorted(MODELS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                model.setGroup(tr("Example models"))
                model.setHelpContent({**model.helpContent(), "HELP_URL": manual_url()})
                self.addAlgorithm(model)


class ThalwegPlugin:
    def __init__(self, iface: Any) -> None:
        """`iface` is None where there is no desktop."""
        self._iface = iface
        self._desktop: Desktop | None = None
        self._provider: ThalwegProvider | None = None
        self._translator: QTranslator | None = None  # installed for as long as it is kept

    def initProcessing(self) -> None:
        if self._provider is None:
            self._translator = install_translation()
            self._provider = ThalwegProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.add_models()
            self._provider.algorithmsLoaded.emit()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .gui.desktop import Desktop

            self._desktop = Desktop(self._iface)

    def unload(self) -> None:
        if self._desktop is not None:
            self._desktop.close()
            self._desktop = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = self._translator = None
        # QGIS forgets only the modules that an import statement named. The rest of the core would outlive an upgrade.
        for name in list(sys.modules):
            if name.startswith(f"{__package__}."):
                del sys.modules[name]
