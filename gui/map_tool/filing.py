"""Asking where a study is to be saved or opened, and saying that it was."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMessageBox

from ...algorithms.common.text import tr
from ..study.project import ProjectStudies
from ..study.updater import Updater
from .widgets import button

FOLDER_SETTING = "thalweg/study_folder"
NOTICE_SECONDS = 10


class Filing(QObject):
    def __init__(self, iface: Any, studies: ProjectStudies) -> None:
        super().__init__()
        self._iface, self._studies = iface, studies
        self._offered: set[Path] = set()
        self._offer: Any = None  # in the message bar
        self._project_was_saved = False  # when saving the study began
        studies.opened.connect(self._follow)
        QgsProject.instance().projectSaved.connect(self._offer_saving)

    def close(self) -> None:
        QgsProject.instance().projectSaved.disconnect(self._offer_saving)
        self._withdraw_offer()

    def report(self) -> None:
        _finish_typing()
        if self._studies.updater:
            self._studies.updater.report()

    def save(self, *, elsewhere: bool = False) -> None:
        _finish_typing()
        if (updater := self._studies.updater) is None:
            return
        self._withdraw_offer()
        study, project = updater.study, QgsProject.instance()
        home = study.file.path if study.has_home and not elsewhere else self._ask_for_home()
        if home and updater is self._studies.updater:
            self._project_was_saved = bool(project.fileName()) and not project.isDirty()
            with self._studies.request():
                updater.save(home)

    def open(self) -> None:
        if name := QFileDialog.getOpenFileName(self._iface.mainWindow(), tr("Open study"), _folder(), _filter())[0]:
            with self._studies.request():
                self._studies.open_file(Path(os.path.realpath(name)))

    def _ask_for_home(self) -> Path | None:
        window, stem = self._iface.mainWindow(), QgsProject.instance().baseName()
        suggestion = os.path.join(_folder(), f"{stem}-study.gpkg" if stem else "study.gpkg")
        if not (name := QFileDialog.getSaveFileName(window, tr("Save study"), suggestion, _filter())[0]):
            return None
        if not name.lower().endswith(".gpkg"):
            name += ".gpkg"  # which the dialog has not asked about
            question = tr("{file} exists. Do you want to replace it?").format(file=escape(Path(name).name))
            yes = QMessageBox.StandardButton.Yes
            if os.path.exists(name) and QMessageBox.question(window, tr("Save study"), question) != yes:
                return None
        QgsSettings().setValue(FOLDER_SETTING, str(Path(name).parent))
        return Path(os.path.realpath(name))

    def _follow(self, updater: Updater) -> None:
        self._withdraw_offer()
        updater.reported.connect(lambda path: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))))
        updater.moved.connect(self._save_project_again)
        updater.saved.connect(self._announce)

    def _save_project_again(self) -> None:
        """If it had no unsaved changes. Otherwise it would open with the study as it was before it had a home."""
        if self._project_was_saved:
            QTimer.singleShot(0, self._iface.actionSaveProject().trigger)

    def _announce(self, files: list[Path]) -> None:
        message = tr("Saved in {folder}: {files}. Changes now go straight into the study.")
        text = message.format(folder=files[0].parent, files=", ".join(file.name for file in files))
        self._iface.messageBar().pushMessage(escape(text, quote=False), Qgis.MessageLevel.Success, NOTICE_SECONDS)

    def _offer_saving(self) -> None:
        study = self._studies.study
        if study is None or study.has_home or study.is_blank or study.file.path in self._offered:
            return
        self._offered.add(study.file.path)
        text = tr("The study is stored inside the project. Save it as a file of its own, with its report?")
        self._offer, save = self._iface.messageBar().createMessage(text), button(tr("Save study"))
        save.clicked.connect(lambda: QTimer.singleShot(0, self.save))  # which deletes the button
        self._offer.layout().addWidget(save)
        self._iface.messageBar().pushWidget(self._offer, Qgis.MessageLevel.Info, 0)

    def _withdraw_offer(self) -> None:
        if self._offer is not None and not sip.isdeleted(self._offer):
            self._iface.messageBar().popWidget(self._offer)
        self._offer = None


def _finish_typing() -> None:
    """On macOS a button takes no focus, so a title that was just typed would not count yet."""
    if (widget := QApplication.focusWidget()) is not None:
        widget.clearFocus()


def _folder() -> str:
    return str(QgsProject.instance().homePath() or QgsSettings().value(FOLDER_SETTING, str(Path.home())))


def _filter() -> str:
    return tr("Thalweg studies (*.gpkg)")
