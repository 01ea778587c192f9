"""One run of a tool: its resources, progress and warnings, and its outputs, which appear together or not at all."""

from __future__ import annotations

import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..errors import Cancelled, ThalwegError
from ..grid.lattice import Grid
from ..grid.metric import Metric
from ..io.drafts import Drafts
from ..io.file import PathLike
from ..io.raster import ArrayRaster, Raster
from ..io.stage import StagedRaster
from ..units import EarthModel
from .compilers import Compilers
from .executor import Executor, Threads
from .feedback import Feedback
from .jit import compilations
from .storage import MB, Storage, available_memory, describe_size
from .tiling import Tiling

T = TypeVar("T")
Job = tuple[int, tuple[Any, ...]]  # a tile's number, and the task's arguments for it

POLL_SECONDS = 0.1
STREAMING_MEMORY = 1536 * MB  # left to itself a run takes no more: the system's file cache does as well beyond it
THREAD_MEMORY = 256 * MB  # unless its threads need more
KEPT_SHARE = 0.2  # of the memory, for decoded inputs; the rest is for the tiles at work and what links them
WAITING_SHARE = 0.3  # for D-infinity tiles that wait for their neighbours, in place of a rim graph
RIM_BYTES = 320  # for each cell along one side of a tile: the peak of longest paths, which need the most
MANY_THREADS = 8  # from here on, the Python for each tile costs more than larger tiles lose in the processor's cache
TILES_A_THREAD = 3  # at the least, or some threads stand idle at the end of a pass
WIDEST_BLOCK = 4096  # cells
LARGEST_SIDE = 8192  # so that an index and four more bits fit in 32 bits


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
        with self.cleanup:
            self._stop_executor()
            if isinstance(error, MemoryError):
                raise ThalwegError("The computer ran out of memory. Close something, or clip the raster.") from error
            if kind is None:
                self._refuse_after_failure()
                self._report_findings()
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
        self.cleanup: ExitStack = ExitStack()
        self.memory = self.memory_mb * MB or min(
            available_memory() // 2, max(STREAMING_MEMORY, self.threads * THREAD_MEMORY)
        )
        self.storage = Storage(int(self.memory * KEPT_SHARE), Path(self.scratch or tempfile.gettempdir()))
        self.drafts: Drafts = Drafts()
        self.cleanup.callback(self.storage.close)
        self.cleanup.callback(self.drafts.discard)
        self.inputs: list[Raster] = []
        self._made: dict[Hashable, Any] = {}
        self.cleanup.callback(self._made.clear)
        self._executor: Executor | None = None
        self._slots = self.threads
        self._findings: dict[tuple[Grid, str], dict[int, tuple[int, int]]] = defaultdict(dict)
        self._said: set[str] = set()
        self._compilations = compilations()
        self.compilers = Compilers(0 if self.scheduler else self.threads - 1, self.memory)
        self.cleanup.callback(self.compilers.stop)
        self._done, self._ceiling = 0.0, 1.0

    # Resources

    def open(self, raster: Raster) -> Raster:
        """A raster as an input of this run: safe from being overwritten, and decoded only once."""
        if isinstance(raster, StagedRaster):
            return raster
        self.drafts.protect(raster.files)
        if self.scheduler and raster.block[1] > WIDEST_BLOCK:
            self.warn(
                f"{raster.name} is stored in strips, which the workers must decode again for every tile. "
                "A tiled copy (gdal_translate -co TILED=YES) is much faster on a cluster."
            )
        if not isinstance(raster, ArrayRaster):
            raster = StagedRaster(raster, self.storage)
            self.cleanup.callback(raster.close)
        self.inputs.append(raster)
        return raster

    def metric(self, raster: Raster, earth: EarthModel = EarthModel.ELLIPSOID) -> Metric:
        """A raster's metric, for results that depend on it: warns if it is doubtful."""
        metric = Metric.of(raster.grid, earth)
        for doubt in self.once((raster.grid, "doubts"), metric.doubts):
            self.warn(f"{raster.name} {doubt}")
        return metric

    def tiling(
        self, grid: Grid, cell_bytes: int = 64, rim_bytes: int = RIM_BYTES, reserved: int = 0, fastest: int = 512
    ) -> Tiling:
        """Tiles that fit the memory, less `reserved` bytes, for tasks that need `cell_bytes` for each cell.

        `fastest` is the side that suits the tasks on a few threads.
        """
        room = self.memory * (1 - KEPT_SHARE) - reserved

        def need(side: int, threads: int = 1) -> float:
            return threads * min(side * side, grid.size) * cell_bytes + rim_bytes * grid.size / side

        def slots(side: int) -> int:
            return sum(need(side, n + 1) <= room for n in range(1 if self.scheduler else self.threads))

        sides = self._sides(grid, fastest)
        best = max(sides, key=slots) if any(map(slots, sides)) else min(sides, key=need)
        side = min(self.tile_side, LARGEST_SIDE) or best
        least = need(side) * self.memory / room
        if least > self.memory and not self.tile_side:
            self._require(least, available_memory(), f"A raster of {grid.size:,} cells", "Clip it")
            if self.memory_mb:
                self.warn(f"This raster needs about {describe_size(least)} of memory, more than the limit given.")
        self._slots = max(slots(side), 1)
        if self._slots < self.threads and not self.scheduler:
            self.info(f"Memory allows {self._slots} of {self.threads} threads. A higher memory limit would use more.")
        return Tiling.of(grid, side)

    def _sides(self, grid: Grid, fastest: int) -> list[int]:
        """Those to choose from, the best first."""
        if self.scheduler and grid.size > 1 << 26:
            return [2048, 4096]  # on a cluster every task costs a few milliseconds more
        many = self.threads >= MANY_THREADS and not self.scheduler
        larger = [side for side in (2 * fastest, 1024) if many and grid.size >= TILES_A_THREAD * self.threads * side**2]
        return [*larger, fastest, 512, 1024, 2048, 4096, 256]

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What several calls within one run share, such as opened directions and snapped outlets."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def require_memory(self, size: float, purpose: str, *, within_limit: bool = True) -> None:
        """For the few steps that hold a whole raster: refuse at once if it cannot fit."""
        limit = min(self.memory_mb * MB * within_limit or float("inf"), available_memory() * 0.85)
        self._require(size, limit, purpose, "Raise the memory limit if you set one, or clip the raster")

    @staticmethod
    def _require(size: float, limit: float, purpose: str, advice: str) -> None:
        if size > limit:
            raise ThalwegError(
                f"{purpose} needs about {describe_size(size)} of memory, and {describe_size(limit)} is available. "
                f"{advice}."
            )

    @property
    def executor(self) -> Executor:
        if not self.scheduler and self._executor and self._executor.slots != self._slots:
            self._stop_executor()  # even an idle thread holds its buffers
        if self._executor is None:
            if self.scheduler:
                from .cluster import Cluster

                self._executor = Cluster(self.scheduler, int(self.memory * WAITING_SHARE), self.check)
            else:
                self._executor = Threads(self._slots)
        return self._executor

    def _stop_executor(self) -> None:
        if self._executor:
            self._executor.close()
            self._executor = None

    # Work

    def map(
        self,
        task: Callable[..., T],
        tiling: Tiling,
        jobs: Iterable[Job] | None = None,
        *,
        share: float = 0.0,
        growing: bool = False,
    ) -> Iterator[tuple[int, T]]:
        """Run `task(tile, *arguments)` for each job, by default once on every tile, and yield results as they come.

        `jobs` that are `growing` are drawn from only as workers fall idle, and again after each result.
        `share` is the part of the remaining progress that as many results as there are tiles stand for.
        """
        total = len(jobs) if isinstance(jobs, list) else len(tiling)
        waiting = iter(((number, ()) for number in range(total)) if jobs is None else jobs)
        executor = self.executor
        executor.admit(self.inputs)
        running, finished, line_length = 0, 0, 2 if growing else executor.line_length
        with self.part(share) as advance:
            while True:
                # Some wait in line so that no worker stands idle.
                while running < line_length * executor.slots and (job := next(waiting, None)):
                    executor.submit(task, tiling.tile(job[0]), job[1])
                    running += 1
                if not running:
                    return
                outcome = executor.collect(POLL_SECONDS)
                self.check()
                if outcome:
                    tile, result = outcome
                    running, finished = running - 1, finished + 1
                    for warning, finding in tile.findings.items():  # of several passes, the one that found most
                        known = self._findings[tiling.grid, warning]
                        known[tile.number] = max(finding, known.get(tile.number, finding))
                    advance(finished / total)
                    yield tile.number, result

    def each(self, task: Callable[..., object], tiling: Tiling, jobs: Iterable[Job] | None, *, share: float) -> None:
        """`map`, for a task that writes its result itself."""
        for _ in self.map(task, tiling, jobs, share=share):
            pass

    # The user

    @contextmanager
    def part(self, share: float) -> Iterator[Callable[[float], None]]:
        """Give a block a share of the progress that remains; it may report its own fraction as it goes."""
        start, outer = self._done, self._ceiling
        end = self._ceiling = start + (outer - start) * share

        def advance(fraction: float) -> None:
            reached = start + (end - start) * min(fraction, 1.0)
            if reached > self._done:
                self._done = reached
                self.feedback.progress(reached)

        yield advance
        self._ceiling = outer
        advance(1.0)

    def check(self) -> None:
        """Stop here if the user has cancelled."""
        if compilations() > self._compilations:
            self.info("Compiling Thalweg's kernels, on a first run only. It can take 10 s, or 20 s on one core.")
        if self.feedback.cancelled():
            raise Cancelled("Cancelled. No output was written.")

    def info(self, message: str) -> None:
        self._say(self.feedback.info, message)

    def warn(self, message: str) -> None:
        self._say(self.feedback.warn, message)

    def _say(self, tell: Callable[[str], None], message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            tell(message)

    def _report_findings(self) -> None:
        for (grid, warning), tiles in self._findings.items():
            counts, firsts = zip(*tiles.values())
            self.warn(f"{warning} Count: {sum(counts):,}; the first is at {grid.place(min(firsts))}.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
