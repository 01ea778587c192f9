"""A parameter for a table that Thalweg reads itself, from a text file or a workbook."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ..text import tr
from . import declare as p


def table_file(name: str, label: str, explanation: str) -> p.Parameter:
    """QGIS refuses a file that no filter matches, also in a script."""
    filters = tr("Tables (*.csv *.txt *.tsv *.xlsx *.xlsm *.xls *.ods);;All files (*.*)")
    return p.explained(QgsProcessingParameterFile(name, label, optional=True, fileFilter=filters), explanation)
