"""Finding out whether Numba will do, and saying what to install if not. Nothing is ever installed unasked."""

from __future__ import annotations

import os
import re
import shlex
import sys
import sysconfig
from contextlib import suppress
from importlib import import_module, invalidate_caches
from importlib.util import find_spec
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException

from ...core.jit.processes import interpreter
from ...core.jit.trial import Trial
from .text import tr

DEBIAN_MARK = Path("/etc/debian_version")
OLDEST_NUMBA = (0, 56)
REQUIREMENT = "numba>={}.{}".format(*OLDEST_NUMBA)
TRIAL_SECONDS = 120


class Numba:
    """What is known of it in this process."""

    def __init__(self) -> None:
        self._problem: str | None = None  # a second try at a broken package trips over the remains of the first
        self._tried = False
        self.has_failed = False

    def require(self) -> None:
        """Imports it."""
        if self._problem is None:
            self._problem = self.lack() or self._try_apart() or _try_importing()
        if self._problem:
            self.has_failed = True
            raise QgsProcessingException(self._problem)

    def lack(self) -> str:
        """What to say if it is missing or too old. This does not import it, so a new copy needs no restart."""
        if own_packages().is_dir() and str(own_packages()) not in sys.path:
            sys.path.insert(0, str(own_packages()))  # ahead of a Numba that is too old
            invalidate_caches()
        found = find_spec("numba")
        if found is None or found.origin is None:  # the latter for the folder that an uninstall leaves behind
            return _with_steps(_absent())
        from importlib.metadata import distributions

        copies = distributions(name="numba", path=[str(Path(found.origin).parents[1])])
        return _too_old(max((copy.version or "" for copy in copies), key=_numbers, default=""))

    def judge(self, trial: Trial) -> str:
        """What is wrong, going by a trial that is over."""
        self._tried, self.has_failed = self._tried or trial.passed, self.has_failed or bool(trial.error)
        if trial.killed and sys.platform == "darwin":
            return no_compiled_code()
        return _with_steps(_broken(trial.error)) if trial.error else ""

    def forget(self) -> None:
        """For after an install."""
        self._problem, self._tried, self.has_failed = None, False, False
        invalidate_caches()

    def _try_apart(self) -> str:
        if sys.platform == "darwin" and not self._tried:
            with suppress(OSError):
                trial = Trial()
                if trial.is_over(TRIAL_SECONDS):
                    return self.judge(trial)
                trial.stop()
        return ""


NUMBA = Numba()


def own_packages() -> Path:
    """Where the button installs Numba. It outlives the plugin, and another Python or numpy does not see it."""
    name = "python{}.{}-numpy{}.{}".format(*sys.version_info[:2], *_numbers(numpy_version()))
    return Path(QgsApplication.qgisSettingsDirPath(), "python", "thalweg-numba", name)


def numpy_version() -> str:
    return str(import_module("numpy").__version__)


def no_compiled_code() -> str:
    return tr(
        "macOS does not let this QGIS run compiled code, which Thalweg needs. "
        "Install QGIS from conda-forge or MacPorts, and use Thalweg there."
    )


def _try_importing() -> str:
    try:
        numba = import_module("numba")
        numba.njit  # noqa: B018
        return _too_old(numba.__version__)
    except (Exception, SystemExit) as error:  # a broken install can raise anything
        absent = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        return _with_steps(_absent() if absent else _broken(f"{type(error).__name__}: {error}"))


def _absent() -> str:
    return tr("Thalweg needs the Python package Numba, which is not installed.")


def _broken(error: str) -> str:
    message = tr("Thalweg needs the Python package Numba, and the installed copy does not work ({error}).")
    return message.format(error=" ".join(error.split()))


def _too_old(version: str) -> str:
    if not version or _numbers(version) >= OLDEST_NUMBA:
        return ""
    message = tr("Thalweg needs the Python package Numba {needed} or later, and the installed {version} is too old.")
    return _with_steps(message.format(needed="{}.{}".format(*OLDEST_NUMBA), version=version))


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def _with_steps(cause: str) -> str:
    """The cause is the first line."""
    button = tr("In QGIS, choose Plugins ▸ Thalweg ▸ Install Numba. Or install it yourself, and then restart QGIS.")
    return "\n".join([cause, button, *install_steps()])


def install_steps() -> list[str]:
    """Sentences and commands for this platform, a line each."""
    if Path(sys.prefix, "conda-meta").is_dir():
        command = f'conda install --prefix "{sys.prefix}" --channel conda-forge "{REQUIREMENT}"'
        return [tr("In a terminal, run:"), command]
    if application := os.environ.get("FLATPAK_ID"):
        return [tr("In a terminal, run:"), _pip(f"flatpak run --devel --command=pip3 {application}")]
    if sys.platform == "win32":
        return [
            tr("Open the OSGeo4W Shell from QGIS's folder in the Start menu, and run:"),
            _pip("python -m pip"),
            tr("Or run OSGeo4W Setup, which also upgrades QGIS: choose Advanced Install and select python3-numba."),
        ]
    pip = _pip(f"{shlex.quote(_python())} -m pip")
    if DEBIAN_MARK.exists() and sys.prefix == "/usr":
        return [
            tr("In a terminal, run:"),
            "sudo apt install python3-numba",
            tr("If that package is not available, or is too old, run:"),
            f"sudo apt install python3-pip && {pip}",
        ]
    return [tr("In a terminal, run:"), pip]


def _pip(program: str) -> str:
    """Holds numpy at its version, since another would break QGIS and GDAL."""
    options = ["--upgrade", "--only-binary=:all:"]
    if sys.prefix == sys.base_prefix:  # not in a virtual environment
        options.append("--user")
        if Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists():
            options.append("--break-system-packages")
    return " ".join([program, "install", *options, f'"{REQUIREMENT}"', f"numpy=={numpy_version()}"])


def _python() -> str:
    """The one to type: that of a virtual environment, if QGIS runs in one."""
    places = [interpreter()] if sys.platform == "darwin" else []
    return str(next(filter(Path.exists, [*places, Path(sys.prefix, "bin", "python3")]), "python3"))
