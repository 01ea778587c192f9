"""Builds the manual as HTML, from docs/."""

from __future__ import annotations

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Windows and macOS drop the #place of a file's address on its way to the browser, so each tool gets a signpost.
SIGNPOST = """<!DOCTYPE html>
<meta charset="utf-8"><meta http-equiv="refresh" content="0; url=tools.html#{place}">
<title>{title}</title><a href="tools.html#{place}">{title}</a>
"""


def build_manual(version: str) -> dict[str, bytes]:
    """Its files, by their paths. A link to a page or a heading that is not there is an error."""
    with TemporaryDirectory() as scratch:
        site = Path(scratch, "html")
        options = ["--quiet", "--fail-on-warning", f"--doctree-dir={scratch}/trees", f"--define=release={version}"]
        subprocess.run([sys.executable, "-m", "sphinx", *options, DOCS, site], check=True)
        paths = (path for path in site.rglob("*") if path.is_file() and path.name not in (".buildinfo", "objects.inv"))
        files = {path.relative_to(site).as_posix(): path.read_bytes() for path in paths}
    reference = (DOCS / "tools.md").read_text(encoding="utf-8")
    for title, tool in re.findall(r"^## (.*)\n\n`thalweg:(\w+)`", reference, re.MULTILINE):
        files[f"tool-{tool}.html"] = SIGNPOST.format(title=title, place=anchor(title)).encode()
    return files


def anchor(heading: str) -> str:
    """What follows the # in a link to a heading."""
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
