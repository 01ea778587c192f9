"""What every tool has in common."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtGui import QIcon

from ...core.errors import ThalwegError, censored
from .manual import manual_url
from .outputs.loading import Look, refresh
from .parameters.suggestions import remember_choices
from .requirements import NUMBA
from .text import tr

if TYPE_CHECKING:
    from .job import Job

ICONS = Path(__file__).parents[2] / "icons"


class Tool(QgsProcessingAlgorithm):
    """A tool gives its names and help, lists its `parameters`, and `compute`s.

    The core is imported when a tool first runs, so that QGIS starts quickly, and starts without Numba.
    """

    ID = ""
    GROUP = ""
    PAPERS: tuple[str, ...] = ()
    _reporting = True  # unless the values last checked ask for no report

    def about(self) -> list[str]:
        """Paragraphs of plain text. The first is one sentence on what the tool is for."""
        return []

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def conflict(self, given: set[str]) -> str:
        """Why the parameters of these names cannot be given together, or without others; else nothing."""
        return ""

    def compute(self, job: Job) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {  # numbered, because the toolbox sorts them by name
            "design": tr("0. Watersheds for design"),
            "terrain": tr("1. Directions from a DEM"),
            "accumulation": tr("2. Accumulation and streams"),
            "basins": tr("3. Basins and flow paths"),
            "distances": tr("4. Distances along the flow"),
        }[self.GROUP]

    def shortDescription(self) -> str:
        return "".join(self.about()[:1])

    def shortHelpString(self) -> str:
        """QGIS makes a paragraph of each line."""
        lines = [escape(paragraph, quote=False) for paragraph in self.about()]
        for output in self.destinationParameterDefinitions():
            lines.append(f"<b>{output.description()}</b>: {escape(output.help(), quote=False)}")
        lines += [f"<small>{escape(paper, quote=False)}</small>" for paper in self.PAPERS]
        return "\n".join(lines)

    def helpUrl(self) -> str:
        return manual_url(self.ID)

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.ID}.svg")

    def createInstance(self) -> Tool:
        return type(self)()

    def initAlgorithm(self, configuration: object = None) -> None:
        for parameter in self.parameters():
            self.addParameter(parameter)

    def hasHtmlOutputs(self) -> bool:
        """After a run the dialog asks this, and then says that there is a report."""
        return bool(super().hasHtmlOutputs()) and self._reporting

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        self._reporting = bool(parameters.get("REPORT"))
        try:
            NUMBA.require()
            from .inputs.rasters import with_layers
            from .inputs.sources import with_stand_ins
            from .inputs.values import understood

            parameters = understood(self, parameters, context)
            self._refuse_conflict(parameters)
            valid, reason = super().checkParameterValues(
                with_layers(self, with_stand_ins(self, parameters, context), context), context
            )
        except (QgsProcessingException, ThalwegError) as error:
            valid, reason = False, str(error)
        return valid, censored(reason)

    def _refuse_conflict(self, parameters: dict[str, Any]) -> None:
        if reason := self.conflict({name for name, value in parameters.items() if value not in (None, NULL, "")}):
            raise QgsProcessingException(reason)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Runs in the thread that owns the project's layers, so this is where they are looked at.

        A failure is raised later, because `processing.run` drops the message of one raised here.
        """
        self._failure: Exception | None = None
        self._written: list[tuple[Path, str, Look | None]] = []
        try:
            NUMBA.require()
            from .inputs.rasters import snapshots
            from .inputs.values import understood

            parameters = understood(self, parameters, context)
            self._refuse_conflict(parameters)  # a model checks no values
            remember_choices(parameters)
            self._rasters = snapshots(self, parameters, context)
        except (QgsProcessingException, ThalwegError) as error:
            self._failure = error
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._failure:
            raise QgsProcessingException(str(self._failure))
        from .inputs.values import understood, unknown_names
        from .job import Job

        try:
            job = Job(self, understood(self, parameters, context), context, feedback, self._rasters)
            with job.run:
                for warning in unknown_names(self, parameters):
                    job.run.warn(warning)
                job.open_outputs()
                self.compute(job)
                job.style_packages()
            self._written = job.dress_outputs()
        except ThalwegError as error:  # Cancel too: it must not look like success
            raise QgsProcessingException(str(error)) from None
        return job.results

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """Back in the thread that owns the project's layers; unless this is a step of a model in the background."""
        project = context.project()
        if project is not None and project.thread() == QThread.currentThread():
            for path, table, look in self._written:
                refresh(project, path, table, look)
        self._written = []
        return {}
