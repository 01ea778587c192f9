"""The offer to install Numba, in the QGIS desktop. The plugin starts unloaded, as the map tool's steps leave it."""

import sys
from unittest.mock import patch

import qgis.utils
from desktop_driver import desktop, notice, press, press_toolbar_button, step


@step
def without_numba_it_is_offered_and_nothing_is_installed_unasked():
    assert qgis.utils.loadPlugin("thalweg") and qgis.utils.startPlugin("thalweg")
    requirements = sys.modules["thalweg.algorithms.common.requirements"]
    assert desktop().readiness
    failure = sys.modules["thalweg.core.errors"].ThalwegError("No pip.")
    with patch("thalweg.gui.readiness.install_numba", side_effect=[failure, None]) as install:
        with patch.object(requirements, "find_spec", return_value=None):
            notice("Numba, which is not installed")
            press_toolbar_button()
            assert not desktop().button.isChecked() and not install.called
            press("Install Numba", notice("Numba, which is not installed"))
            failed = notice("Numba was not installed. No pip.")
        press("Try again", failed)
        notice("Numba is installed")
