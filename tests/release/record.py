"""Records a release's interface: `python tests/release/record.py FOLDER`, with that release importable as `thalweg`.

The tests then hold every later version to FOLDER/core.json and FOLDER/tools.json. Never edit those.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from qgis.core import QgsApplication
from released_core import describe_core
from released_tools import describe_tools

from thalweg.provider import ThalwegProvider


def as_json(value, depth, indent=""):
    """With a line for each entry down to `depth`."""
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value)
    lines = (f"{indent}  {json.dumps(key)}: {as_json(part, depth - 1, indent + '  ')}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def record(folder):
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    QgsApplication.processingRegistry().addProvider(provider := ThalwegProvider())
    with TemporaryDirectory() as scratch:
        (folder / "tools.json").write_text(as_json(describe_tools(Path(scratch)), 3) + "\n", "utf-8")
    (folder / "core.json").write_text(as_json(describe_core(), 1) + "\n", "utf-8")
    QgsApplication.processingRegistry().removeProvider(provider)


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    record(Path(sys.argv[1]))
