"""Telling the encoding by structure.

Values cannot tell it: ESRI and Whitebox share one set, four encodings use 1 to 8, and two use 0 to 7. But water
does not flow both ways. Under the right reading neighbours almost never point at each other and diagonals almost
never cross; under a wrong one both are common.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import ThalwegError
from ..grid.compass import NODATA, PIT
from ..read.rasters.raster import Raster
from ..run import Run
from .decode import STRAY, decode_angles, decode_codes, nearest_direction
from .encodings import D8, DINF, TAGGED, Angles, Codes
from .sample import is_background, samples

FIRST_SAMPLES, MOST_SAMPLES = 6, 48
CLEAR_FACTOR, CLEAR_MARGIN = 10, 20
MOST_FAULTS = 0.005  # of the cells: above this even the best reading is no real drainage
SMOOTH_CELLS, FEWEST_TURNS = 10_000, 0.05
_BEYOND = 255


@dataclass
class Reading:
    """The evidence for one encoding."""

    encoding: Codes | Angles
    directions: int = 0
    pits: int = 0
    strays: int = 0
    faults: int = 0
    stops: int = 0  # runs of pits or strays along a row, so that a sea counts about as its coast
    turns: int = 0  # neighbours in a row that flow different ways
    largest: float = 0.0  # of the angles, as a part of a full turn

    def add(self, values: np.ndarray, if_stray: np.ndarray, raster: Raster) -> None:
        """`if_stray` is what each cell counts as where its value is no code."""
        if isinstance(self.encoding, Codes):
            codes, _ = decode_codes(values, self.encoding, raster.meaning)
            codes -= (codes == STRAY) * (STRAY - if_stray)  # many times as fast as a choice
        else:
            codes = nearest_direction(
                *decode_angles(values, self.encoding, raster.meaning, np.full(len(values), 1 / 8))
            )
            largest = values[codes < PIT].max(initial=0) * raster.meaning.scale / self.encoding.full_turn
            self.largest = max(self.largest, largest)
        self.directions += np.count_nonzero(codes < PIT)
        self.pits += np.count_nonzero(codes == PIT)
        self.strays += np.count_nonzero(codes == STRAY)
        faults, stops, turns = _compare_neighbours(codes)
        self.faults, self.stops, self.turns = self.faults + faults, self.stops + stops, self.turns + turns

    @property
    def possible(self) -> bool:
        """Mostly codes. On a large sample pits do not vouch for the rest: they may be the sea of a DEM."""
        known = self.directions + (self.pits if self.strays < 1000 else 0)
        return known > 0 and self.strays <= known

    @property
    def in_degrees(self) -> bool:
        return isinstance(self.encoding, Angles) and self.encoding.full_turn == 360

    @property
    def plausible(self) -> bool:
        """Radians read as degrees would all point one way, and so have no faults."""
        return self.possible and not (self.in_degrees and 360 * self.largest < math.tau + 0.01)

    @property
    def drains(self) -> bool:
        return self.faults <= CLEAR_MARGIN + MOST_FAULTS * self.directions

    @property
    def unbeatable(self) -> bool:
        """So clean that no other reading could be clearly better."""
        return self.plausible and max(self.faults + self.strays, self.stops) < CLEAR_MARGIN

    @property
    def smooth(self) -> bool:
        """Elevations below 360 pass for degrees, but for degrees that hardly ever turn."""
        return self.in_degrees and self.directions > SMOOTH_CELLS and self.turns < FEWEST_TURNS * self.directions


def settle_encoding(
    raster: Raster, chosen: Codes | Angles | None, with_angles: bool, near: np.ndarray, run: Run
) -> Codes | Angles:
    """The encoding to use: the chosen one, the tagged one, or the one that clearly fits best.

    `near` are cells around which data are likely to be.
    """
    given = chosen or TAGGED.get(raster.meaning.encoding.lower())
    if isinstance(given, Angles) and not with_angles:
        raise _needs_d8(raster)
    encodings = [*D8.values(), *(DINF.values() if with_angles else ())]
    readings = _weigh(raster, (), given, near, run) if given else {}
    if not (given and readings[given].unbeatable):
        readings = _weigh(raster, encodings, given, near, run)
    candidates = _candidates(readings)
    best = _clear_best(candidates)
    if not with_angles and not best and not (readings[given].possible if given else candidates):
        angles = _clear_best(_candidates(_weigh(raster, DINF.values(), None, near, run)))
        if angles and not angles.smooth:
            raise _needs_d8(raster)
    if given:
        _check_given(raster, readings[given], best, run)
        if not chosen:
            run.info(f"Encoding of {raster.name}: {given.name}, as its tag says.")
        return given
    if best is None:
        raise _undecided(raster, candidates)
    run.info(f"Detected the encoding of {raster.name}: {best.encoding.name}.")
    return best.encoding


def _weigh(
    raster: Raster, encodings: Iterable[Codes | Angles], given: Codes | Angles | None, near: np.ndarray, run: Run
) -> dict[Codes | Angles, Reading]:
    """The evidence of a few samples, and of more if an encoding is to be found and those do not decide."""
    readings = {encoding: Reading(encoding) for encoding in (*encodings, given) if encoding}
    sampled = 0
    for sampled, values in enumerate(islice(samples(raster, near, run), MOST_SAMPLES), 1):
        # 0 is the usual fill of a clip, and a pit in most encodings anyway.
        if_stray = np.select([is_background(values), values == 0], [np.uint8(NODATA), np.uint8(PIT)], np.uint8(STRAY))
        for reading in readings.values():
            reading.add(values, if_stray, raster)
        if sampled == FIRST_SAMPLES:
            candidates = _candidates(readings)
            if given or not candidates or _clear_best(candidates):
                break
    if not sampled:
        raise ThalwegError(f"{raster.name} holds no data: every cell is nodata. Check the layer and its band.")
    return readings


def _candidates(readings: dict[Codes | Angles, Reading]) -> list[Reading]:
    """The readings that the values allow, best first. Values that are D8 codes are not angles."""
    plausible = [reading for reading in readings.values() if reading.plausible]
    d8 = [reading for reading in plausible if isinstance(reading.encoding, Codes)]
    angles = [reading for reading in plausible if isinstance(reading.encoding, Angles)]
    if any(reading.strays * 20 <= reading.directions for reading in d8):
        angles = []
    return sorted(d8 + angles, key=lambda reading: reading.faults + reading.strays)


def _clear_best(candidates: list[Reading]) -> Reading | None:
    for best in candidates:
        if best.drains and all(_clearly_beats(best, other) for other in candidates if other is not best):
            return best
    return None


def _clearly_beats(best: Reading, other: Reading) -> bool:
    """By faults, or where they do not decide, by pits: GRASS and Overflow differ only in which code is the pit."""
    if _far_fewer_faults(best, other) or _far_fewer_faults(other, best):
        return _far_fewer_faults(best, other)
    return _far_fewer(best.stops + max(best.faults - other.faults, 0), other.stops)


def _far_fewer_faults(best: Reading, other: Reading) -> bool:
    """Strays count as faults, but not those that both readings have."""
    shared = min(best.strays, other.strays)
    return _far_fewer(best.faults + best.strays - shared, other.faults + other.strays - shared)


def _far_fewer(few: int, many: int) -> bool:
    return many >= CLEAR_FACTOR * few + CLEAR_MARGIN


def _check_given(raster: Raster, given: Reading, best: Reading | None, run: Run) -> None:
    name = given.encoding.name
    if not given.possible:
        advice = f"It looks like the {best.encoding.name} encoding." if best else _NOT_DIRECTIONS
        raise ThalwegError(f"Most values of {raster.name} are not flow directions in the {name} encoding. {advice}")
    if best and best is not given and (_clearly_beats(best, given) or not given.plausible):
        run.warn(
            f"{raster.name} is read as {name}, but {best.encoding.name} fits it far better, so the results are "
            f"probably wrong. {_evidence([given, best])}"
        )
    elif given.smooth:
        run.warn(f"{raster.name} changes too smoothly for flow directions. {_NOT_DIRECTIONS}")
    elif not given.drains:
        run.warn(f"{raster.name} does not look like drainage in the {name} encoding. {_evidence([given])}")


_NOT_DIRECTIONS = "If it is a DEM, run the Flow direction tool on it first."


def _needs_d8(raster: Raster) -> ThalwegError:
    return ThalwegError(
        f"{raster.name} holds D-infinity angles, and this tool needs D8 directions. The Flow direction tool makes both."
    )


def _undecided(raster: Raster, candidates: list[Reading]) -> ThalwegError:
    if not any(reading.drains and not reading.smooth for reading in candidates):
        return ThalwegError(
            f"The values of {raster.name} are not flow directions in any known encoding. {_NOT_DIRECTIONS} "
            "If directions were resampled or reprojected, derive them anew. "
            "For codes of your own, choose the custom encoding."
        )
    close = [other for other in candidates if not _clearly_beats(candidates[0], other)]
    dem = f" {_NOT_DIRECTIONS}" if isinstance(close[0].encoding, Angles) else ""
    return ThalwegError(
        f"The encoding of {raster.name} cannot be detected with certainty. "
        f"Choose the encoding of the program that made it (ENCODING, an advanced parameter).{dem} "
        f"Candidates: {', '.join(reading.encoding.name for reading in close)}. {_evidence(close)}"
    )


def _evidence(readings: list[Reading]) -> str:
    counts = "; ".join(
        f"{r.faults:,} conflicts and {r.pits + r.strays:,} pits if read as {r.encoding.name}" for r in readings
    )
    return f"A sample of it has {counts}. In a conflict, the directions of two cells oppose or cross each other."


def _compare_neighbours(codes: np.ndarray) -> tuple[int, int, int]:
    """Faults, stops and turns. A fault is two neighbours that point at each other, or two diagonal steps that cross."""
    rows, cols = codes.shape
    framed = np.full((rows + 1, cols + 1), _BEYOND, np.uint8)  # so that neighbours are flat slices, which are quick
    framed[:-1, :-1] = codes
    here, east, south, south_east = (
        framed.ravel()[start : start + rows * (cols + 1) - 1] for start in (0, 1, cols + 1, cols + 2)
    )
    diagonals = (here == 1).view(np.uint8) + (south_east == 5) + (east == 3) + (south == 7)
    crossing = (diagonals > 1) & (here != _BEYOND) & (south_east != _BEYOND)
    faults = (here == 0) & (east == 4), (here == 2) & (south == 6), crossing
    stops = ((east == PIT) | (east == STRAY)) & ((here < PIT) | (here == NODATA))
    turns = (here != east) & (here < PIT) & (east < PIT)
    return sum(map(np.count_nonzero, faults)), np.count_nonzero(stops), np.count_nonzero(turns)
