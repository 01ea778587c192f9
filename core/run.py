"""One run of a tool: it ties the engine to its inputs, and to its outputs, which appear together or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from .engine.dispatch import Dispatcher, Job
from .engine.feedback import Feedback
from .engine.journal import Journal
from .engine.parts import Engine
from .engine.plan import RIM_BYTES, MemoryPlan
from .engine.storage import Storage
from .engine.tiling import Tiling
from .errors import ThalwegError
from .grid.lattice import Grid
from .jit.compilers import Compilers
from .read.rasters.file import PathLike
from .read.rasters.inputs import Inputs
from .write.drafts import Drafts
from .write.rasters.output import Outputs

T = TypeVar("T")


@dataclass
class Run:
    """How to run: pass one to any function of the core.

    As a context manager it spans several calls, whose files then appear together when the block ends without an error.

    threads: 0 for every core.
    memory_mb: 0 to choose from what is free.
    scratch: where what does not fit in memory goes; by default the system's temporary folder.
    creation_options: GDAL's, such as `COMPRESS=ZSTD`, for raster outputs.
    scheduler: a Dask scheduler's address, to run the tiles on its workers.
    shared_folder: scratch that every worker reaches; by default beside the output.
    tile_side: in cells; 0 to choose. Results do not depend on it.
    """

    threads: int = 0
    memory_mb: int = 0
    scratch: PathLike | None = None
    creation_options: Sequence[str] = ()
    scheduler: str = ""
    shared_folder: PathLike | None = None
    tile_side: int = 0
    feedback: Feedback = field(default_factory=Feedback)

    def __post_init__(self) -> None:
        for name in ("threads", "memory_mb", "tile_side"):
            if getattr(self, name) < 0:
                raise ThalwegError(f"{name} cannot be negative; 0 means automatic.")
        self.threads = self.threads or _cores()
        self._depth = 0
        self._failure: BaseException | None = None

    def __enter__(self) -> Run:
        if not self._depth:
            self._start()
        self._refuse_after_failure()
        self._depth += 1
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _traceback: object) -> None:
        self._depth -= 1
        if self._depth:
            self._failure = self._failure or error
            return
        with self.engine.cleanup:
            self.dispatcher.stop()
            if isinstance(error, MemoryError):
                raise ThalwegError("The computer ran out of memory. Close something, or clip the raster.") from error
            if kind is None:
                self._refuse_after_failure()
                self.journal.report_findings()
                self.check()
                self.drafts.publish()
                self.compilers.succeeded()
                self.feedback.progress(1.0)

    def _refuse_after_failure(self) -> None:
        """A call that failed leaves tasks in flight and a draft half written, even if its error was caught."""
        if self._failure:
            raise ThalwegError("An earlier call in this run failed, so no output is written.") from self._failure

    def _start(self) -> None:
        self._failure = None
        cleanup = ExitStack()
        self.journal = journal = Journal(self.feedback)
        self.plan = plan = MemoryPlan(
            journal,
            limit_mb=self.memory_mb,
            threads=self.threads,
            tile_side=self.tile_side,
            on_cluster=bool(self.scheduler),
        )
        self.dispatcher = Dispatcher(self.scheduler, plan, journal)
        self.storage = Storage(plan.kept, Path(self.scratch or tempfile.gettempdir()))
        self.engine = Engine(self.threads, journal, plan, self.dispatcher, self.storage, cleanup)
        self.drafts = Drafts()
        self.inputs = Inputs(self.engine, self.drafts.protect)
        self.outputs = Outputs(self.inputs, self.drafts, self.creation_options, self.shared_folder)
        self.compilers = Compilers(0 if self.scheduler else self.threads - 1, plan.total)
        for undo in (self.storage.close, self.drafts.discard, self.compilers.stop):
            cleanup.callback(undo)

    # What every computation asks of the parts. Each part's own method says more.

    def tiling(
        self, grid: Grid, cell_bytes: int = 64, rim_bytes: int = RIM_BYTES, reserved: int = 0, fastest: int = 512
    ) -> Tiling:
        return self.plan.tiling(grid, cell_bytes, rim_bytes, reserved, fastest)

    def map(
        self,
        task: Callable[..., T],
        tiling: Tiling,
        jobs: Iterable[Job] | None = None,
        *,
        share: float = 0.0,
        growing: bool = False,
    ) -> Iterator[tuple[int, T]]:
        return self.dispatcher.map(task, tiling, jobs, share=share, growing=growing)

    def each(self, task: Callable[..., object], tiling: Tiling, jobs: Iterable[Job] | None, *, share: float) -> None:
        """`map`, for a task that writes its result itself."""
        for _ in self.map(task, tiling, jobs, share=share):
            pass

    def part(self, share: float) -> AbstractContextManager[Callable[[float], None]]:
        return self.journal.part(share)

    def check(self) -> None:
        self.journal.check()

    def info(self, message: str) -> None:
        self.journal.info(message)

    def warn(self, message: str) -> None:
        self.journal.warn(message)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
