"""Builds the plugin's zip: `python3 -m scripts.package FOLDER`."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

from .manual import build_manual

CHECKOUT = Path(__file__).resolve().parents[1]
NAME = "thalweg"
SHIPPED = [
    "metadata.txt",
    "LICENSE",
    "__init__.py",
    "provider.py",
    "algorithms/**/*.py",
    "core/**/*.py",
    "core/**/*.csv",
    "gui/**/*.py",
    "i18n/*.qm",
    "icons/*.png",
    "icons/*.svg",
    "models/*.model3",
]


def metadata() -> dict[str, str]:
    """What metadata.txt says, under lower-case keys."""
    parser = configparser.ConfigParser()
    parser.read_string((CHECKOUT / "metadata.txt").read_text(encoding="utf-8"))
    return dict(parser["general"])


def shipped_paths() -> list[Path]:
    """The files of the checkout that go into the zip."""
    return sorted(path for pattern in SHIPPED for path in CHECKOUT.glob(pattern))


def plugin_files() -> dict[str, bytes]:
    """What a user gets, by its path in the plugin's folder."""
    files = {path.relative_to(CHECKOUT).as_posix(): path.read_bytes() for path in shipped_paths()}
    files |= {f"help/{path}": content for path, content in build_manual(metadata()["version"]).items()}
    return dict(sorted(files.items()))


def build_zip(folder: Path) -> Path:
    """The same source gives the same bytes: the entries carry neither the files' times nor their modes."""
    files = plugin_files()
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{NAME}-{metadata()['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path, content in files.items():
            entry = zipfile.ZipInfo(f"{NAME}/{path}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
