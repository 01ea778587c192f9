"""Installing Numba into a folder of its own, whole or not at all."""

from __future__ import annotations

import queue
import shutil
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Generator
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path

from ..algorithms.common.requirements import REQUIREMENT, no_compiled_code, numpy_version
from ..algorithms.common.text import tr
from ..core.engine.feedback import Feedback
from ..core.errors import Cancelled, ThalwegError
from ..core.folders import new_folder
from ..core.jit import processes
from ..core.jit.trial import Trial

KEPT = ("numba", "llvmlite")  # pip fetches numpy too, and more, which would hide QGIS's own
STAGES = {"Collecting numba": 0.1, "Collecting llvmlite": 0.2, "Downloading llvmlite": 0.3, "Installing": 0.7}
POLL_SECONDS = 0.1


def install_numba(target: Path, feedback: Feedback, proxy: str = "") -> None:
    """It is gathered and tried out beside `target`, and only then takes that name."""
    if find_spec("pip") is None:
        raise ThalwegError(tr("The Python in QGIS has no pip, which is needed to download Numba."))
    work = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        work = new_folder(target.parent, ".")
        _fetch(work / "all", work, feedback, proxy)
        (work / "new").mkdir()
        for part in (work / "all").iterdir():
            if part.name.startswith(KEPT):
                part.rename(work / "new" / part.name)
        _try_out(work / "new", feedback)
        _replace(target, work / "new", work / "old")
    except OSError as error:
        raise ThalwegError(f"{error.strerror}: {error.filename}.") from error
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)
        with suppress(OSError):
            target.parent.rmdir()  # if it is empty


def _fetch(folder: Path, scratch: Path, feedback: Feedback, proxy: str) -> None:
    # In variables, so that no list of processes shows the proxy's password, and an older pip can ignore some.
    variables = {
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch)),
        **dict.fromkeys(("PIP_NO_INPUT", "PIP_DISABLE_PIP_VERSION_CHECK", "PIP_NO_CACHE_DIR", "PYTHONUNBUFFERED"), "1"),
        **dict.fromkeys(("PIP_USER", "PIP_REQUIRE_VIRTUALENV"), "0"),
        **dict.fromkeys(("http_proxy", "https_proxy") if proxy else (), proxy),
    }
    options = ["--only-binary=:all:", "--no-compile", "--progress-bar=off", "--retries=1", f"--target={folder}"]
    arguments = ["install", *options, REQUIREMENT, f"numpy=={numpy_version()}"]
    pip = processes.start(
        f"{processes.__name__}.run_module",
        "pip",
        *arguments,
        variables=variables,
        output=subprocess.PIPE,
        errors=subprocess.STDOUT,
    )
    lines, reached = [], 0.0
    with closing(_lines_of(pip, feedback)) as said:
        for line in said:
            lines.append(line)
            feedback.info(line)
            reached = max([reached, *(share for words, share in STAGES.items() if line.startswith(words))])
            feedback.progress(reached)
    if pip.returncode:
        raise ThalwegError(_cause(lines))


def _lines_of(process: subprocess.Popen[str], feedback: Feedback) -> Generator[str, None, None]:
    """As they come. The process is over when they are, or when the user cancels, however silent it is."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in process.stdout or ():
            lines.put(line.strip())
        process.wait()
        lines.put(None)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        while True:
            _check(feedback)
            with suppress(queue.Empty):
                if (line := lines.get(timeout=POLL_SECONDS)) is None:
                    return
                yield line
    finally:
        process.kill()
        reader.join()
        processes.stop(process)


def _cause(lines: list[str]) -> str:
    """pip ends with "no matching distribution" whatever the cause."""
    said = "\n".join(lines)
    if "ProxyError" in said or "Tunnel connection failed" in said:
        return tr("The proxy did not let pip through. Check it under Settings ▸ Options ▸ Network.")
    if "SSLError" in said or "CERTIFICATE_VERIFY_FAILED" in said:
        return tr(
            "The download server's certificate is not trusted. This happens on networks that inspect encrypted "
            "traffic. Ask your network administrator, or try another network."
        )
    if any(words in said for words in ("connection broken", "ConnectionError", "Timeout", "timed out")):
        return tr("The package index cannot be reached. Check the connection, and the proxy if you need one.")
    if "No matching distribution" in said or "ResolutionImpossible" in said:
        message = tr("pip found no ready-built Numba for this computer, Python {python} and numpy {numpy}.")
        return message.format(python="{}.{}".format(*sys.version_info), numpy=numpy_version())
    errors = [line for line in lines if line.lower().startswith("error")]
    return tr("pip stopped: {reason}").format(reason="".join(errors[:1] or lines[-1:]))


def _try_out(folder: Path, feedback: Feedback) -> None:
    feedback.info(tr("Testing the downloaded Numba"))
    feedback.progress(0.85)
    trial = Trial(packages=[folder])
    try:
        while not trial.is_over(POLL_SECONDS):
            _check(feedback)
    finally:
        trial.stop()
    if trial.killed and sys.platform == "darwin":
        raise ThalwegError(no_compiled_code())
    if not trial.passed:
        raise ThalwegError(tr("The downloaded Numba does not work here. {error}").format(error=trial.error))


def _replace(target: Path, new: Path, aside: Path) -> None:
    if target.exists():
        target.rename(aside)
    try:
        new.rename(target)
    except OSError:
        if aside.exists():
            aside.rename(target)
        raise


def _check(feedback: Feedback) -> None:
    if feedback.cancelled():
        raise Cancelled(tr("Cancelled."))
