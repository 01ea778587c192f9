"""Giving a study a home. A file is made beside its place, and takes that place in one step when it is whole."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...algorithms.common.text import tr
from ...core.engine.feedback import Feedback
from ...core.errors import Cancelled, ThalwegError
from ...core.folders import new_folder
from . import geopackage
from .choices import Choices
from .file import StudyFile, set_choices


def report_of(study: Path) -> Path:
    return study.with_name(f"{study.stem}-report.html")


def hms_of(study: Path) -> Path:
    return study.with_suffix(".basin")


def save_copy(study: StudyFile, home: Path, choices: Choices, feedback: Feedback) -> StudyFile:
    """`choices` are the study's own, with the paths of its layers as seen from the new folder."""
    _check_replaceable(home)
    with replacing(home, feedback) as draft:
        with study.lock:
            geopackage.copy(study.path, draft)
        with StudyFile(draft).editing() as package:
            set_choices(package, choices)
    return StudyFile(home)


@contextmanager
def replacing(path: Path, feedback: Feedback) -> Iterator[Path]:
    """Yields the file to write. Whatever happens, `path` is either as it was or the whole new file."""
    try:
        folder = new_folder(path.parent, ".thalweg-")
        try:
            draft = folder / path.name
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())  # or a power cut could leave the new name with nothing behind it
            if feedback.cancelled():
                raise Cancelled(tr("Cancelled."))
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(0, tr("the file is read-only"))
            os.replace(draft, path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        message = tr(
            "{file} cannot be saved: {reason}. Nothing has been lost. Check that the disk is not full and that no "
            "other program has the file open, or choose another place."
        )
        raise ThalwegError(message.format(file=path.name, reason=error.strerror)) from error


def _check_replaceable(home: Path) -> None:
    """Only a study may be replaced, and only if nobody is using it."""
    logs = [Path(f"{home}{ending}") for ending in ("-wal", "-journal")]
    if not home.exists():
        for log in logs:  # of a file that is gone. SQLite would apply it to the new one.
            with suppress(OSError):
                log.unlink()
    else:
        try:
            StudyFile(home)
        except ThalwegError as error:
            raise ThalwegError(f"{error} {tr('It will not be replaced. Choose another name.')}") from error
        with geopackage.writing(home, in_transaction=False) as package:  # which also clears the log of a crash
            package.execute("PRAGMA journal_mode = DELETE")
            package.execute("BEGIN EXCLUSIVE")
            package.execute("ROLLBACK")
    if any(log.exists() for log in logs):
        message = tr("{file} is open in QGIS or in another program. Close it there, or choose another name.")
        raise ThalwegError(message.format(file=home.name))
