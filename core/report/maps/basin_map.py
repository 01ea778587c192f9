"""The maps: basins, streams, paths and structures on shaded relief with contours, north up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from osgeo import ogr

from ...catchment.channels import Reaches
from ...grid.lattice import Grid
from ...grid.metric import Metric
from ..markup import svg
from ..markup.scale import Scale
from .contours import Contours
from .labels import Labels
from .legend import legend
from .relief import Lattice, shaded_relief
from .structures import LETTERS, NEAR_DRAWN_M, Structure, near_m

MARGIN, LEAST_HEIGHT = 26, 220  # in pixels
LEAST_ENLARGEMENT = 2.5
MOST_TAGS, MOST_MINOR_TAGS, MOST_LEVEL_LABELS = 150, 6, 10
LEVEL_PLACES = np.array([0.5, 0.3, 0.7, 0.15, 0.85])  # along a contour, where its label may go
STREAM_SHARE = 1 / 200  # of a map's basin, that its smallest stream drains


@dataclass(frozen=True, eq=False)
class Drawing:
    """A basin, in map coordinates."""

    label: str
    area_km2: float
    rings: list[np.ndarray]
    lines: list[tuple[str, np.ndarray]]  # its path from the head down, in parts that each have a style
    centroid: np.ndarray
    outlet: np.ndarray
    given: np.ndarray  # the outlet before it was snapped
    label_at: np.ndarray
    structures: Sequence[Structure] = ()  # that touch it


def rings_of(outline: bytes) -> list[np.ndarray]:
    shape = ogr.CreateGeometryFromWkb(outline)
    return [np.array(ring.GetPoints()) for polygon in shape for ring in polygon]


class Map:
    """Of one basin, with its segments and its centroid; or of several."""

    def __init__(
        self, basins: Sequence[Drawing], metric: Metric, most_height: int, focus: np.ndarray | None = None
    ) -> None:
        """It is as high as it needs, up to `most_height`. With a `focus`, it is framed on those points."""
        self._basins, self._metric = sorted(basins, key=lambda basin: -basin.area_km2), metric
        self._grid = grid = metric.grid
        self._structures = list({one.label: one for basin in basins for one in basin.structures}.values())
        points = np.vstack([points for basin in basins for points in (*basin.rings, basin.given)])
        low, high = points.min(axis=0), points.max(axis=0)
        row = grid.from_map(*(low + high) / 2)[0] - 0.5
        metres = np.ravel(metric.cell_size_m(np.array([row]))) / (grid.cell_width, grid.cell_height)  # in a map unit
        reach = near_m(metric) / metres
        if focus is None:
            widest = np.maximum(reach, (high - low) / 4)  # so that what lies further off does not dwarf a small basin
            parts = (part for one in self._structures for part in one.parts)
            points = np.vstack([points, *(part.clip(low - widest, high + widest) for part in parts)])
        else:
            furthest = near_m(metric, NEAR_DRAWN_M) / metres  # a levee may run on for miles
            focus = focus.clip(low - furthest, high + furthest)
            points = np.vstack([focus - reach / 2, focus + reach / 2])
        low, high = points.min(axis=0), points.max(axis=0)
        extent_m = (high - low) * metres
        self._pixels_per_m = float(((np.array([svg.WIDTH, most_height]) - 2 * MARGIN) / extent_m).min())
        self._height = max(round(extent_m[1] * self._pixels_per_m) + 2 * MARGIN, LEAST_HEIGHT)
        self._size = np.array([svg.WIDTH, self._height])
        self._pixels = metres * self._pixels_per_m * (1, -1)  # in a map unit
        self._middle = _middle_on(grid, low, high, self._size / abs(self._pixels))
        corners = self._middle + np.array([[-0.5], [0.5]]) * self._size / self._pixels
        self._rows, self._cols = (
            range(max(math.floor(first), 0), min(math.ceil(last), count), math.ceil((last - first) / pixels))
            for (first, last), count, pixels in zip(grid.from_map(*corners.T), grid.shape, self._size[::-1])
        )

    def adds_to(self, other: Map) -> bool:
        """Whether it shows far more detail, or a structure that is off the other."""
        missed = (self._shows_structure(one) and not other._shows_structure(one) for one in self._structures)
        return self._pixels_per_m >= LEAST_ENLARGEMENT * other._pixels_per_m or any(missed)

    @property
    def lattice(self) -> Lattice:
        """The cells under its pixels."""
        return np.array(self._rows, np.int64), np.array(self._cols, np.int64)

    def figure(self, heights_m: np.ndarray, reaches: Reaches, scale: Scale, others: Sequence[Drawing] = ()) -> str:
        """From the heights at its `lattice`. Of the `others`, it shows the outlets that fall on it."""
        basins, single = self._basins, len(self._basins) == 1
        pixels = abs(self._pixels[0]) * self._grid.cell_width * self._cols.step
        contours = Contours.of(heights_m / scale.height_m, pixels)
        levels = [(level, self._from_lattice(line)) for level, line in contours.lines]
        indexes = [(level, line) for level, line in levels if contours.is_index(level)]
        outlines = ["".join(svg.line(self._on_page(ring)) + "Z" for ring in basin.rings) for basin in basins]
        streams = "".join(self._streams(reaches, basins[0].area_km2))
        parts = [
            self._image(shaded_relief(heights_m, self.lattice, self._metric)),
            svg.path("veil", f"M0 0H{svg.WIDTH}V{self._height}H0Z{outlines[0]}") if single else "",
            svg.path("contour", "".join(svg.line(line) for level, line in levels if not contours.is_index(level))),
            svg.path("contour index", "".join(svg.line(line) for _, line in indexes)),
            svg.path("stream", streams),
            *(svg.path("basin", outline) for outline in outlines),
            *self._paths(),
            *self._drawn_structures(),
            *self._points_and_labels([*filter(self._shows, dict.fromkeys([*basins, *others]))], indexes),
            *self._scale_and_north(scale),
            svg.path("frame", f"M0 0H{svg.WIDTH}V{self._height}H0Z"),
        ]
        styles = {"basin", "outlet", *["stream"] * bool(streams), *(one.kind for one in self._structures)}
        styles |= {"given", "centroid", *(style for style, _ in basins[0].lines)} if single else {"route"}
        interval = f"Contours, every {svg.tick(contours.interval)} {scale.height}" if levels else ""
        entries, bottom = legend(styles, interval, self._height)
        paper = svg.path(
            "paper", f"M0 {self._height + 0.5}H{svg.WIDTH}V{bottom + 1}H0Z"
        )  # over what spills off the map
        return svg.picture([*parts, paper, *entries], bottom, "Map of the basins and their flow paths", "map")

    def _on_page(self, points: np.ndarray) -> np.ndarray:
        return (points - self._middle) * self._pixels + self._size / 2

    def _from_lattice(self, points: np.ndarray) -> np.ndarray:
        """From columns and rows of the lattice to the page. A pixel is centred on the cell that it shows."""
        axes = zip(points.T, (self._cols, self._rows))
        cols, rows = (along * at.step + at.start - (at.step - 1) / 2 for along, at in axes)
        return self._on_page(np.column_stack(self._grid.to_map(rows, cols)))

    def _shows(self, basin: Drawing) -> bool:
        return bool(self._holds(self._on_page(basin.outlet)))

    def _shows_structure(self, structure: Structure) -> bool:
        return bool(self._holds(self._anchor(structure)))

    def _holds(self, on_page: np.ndarray) -> np.ndarray:
        return ((on_page > 0) & (on_page < self._size)).all(axis=-1)

    def _image(self, relief: str) -> str:
        (x, y), (right, bottom) = self._from_lattice(np.array([[0, 0], [len(self._cols), len(self._rows)]]))
        frame = f'x="{x:.1f}" y="{y:.1f}" width="{right - x:.1f}" height="{bottom - y:.1f}"'
        return f'<image {frame} preserveAspectRatio="none" href="{relief}"/>'

    def _streams(self, reaches: Reaches, basin_km2: float) -> Iterator[str]:
        large = np.flatnonzero(reaches.area_km2 >= STREAM_SHARE * basin_km2)
        rows, cols = np.divmod(reaches.cells[reaches.bounds[large]], self._grid.cols)
        seen = (
            (rows >= self._rows.start)
            & (rows < self._rows.stop)
            & (cols >= self._cols.start)
            & (cols < self._cols.stop)
        )
        return (svg.line(self._on_page(reaches.vertices(reach))) for reach in large[seen].tolist())

    def _paths(self) -> Iterator[str]:
        if len(self._basins) > 1:
            lines = (line for basin in self._basins for _, line in basin.lines)
            yield svg.path("route", "".join(svg.line(self._on_page(line)) for line in lines))
            return
        (basin,) = self._basins
        yield from (svg.path(style, svg.line(self._on_page(points))) for style, points in reversed(basin.lines))
        x, y = self._on_page(basin.centroid)
        yield svg.path("centroid", f"M{x - 5:.1f} {y:.1f}h10m-5 -5v10")
        x, y = self._on_page(basin.given)
        yield svg.circle("given", x, y, 6.5)

    def _drawn_structures(self) -> Iterator[str]:
        """The user's own lie on top of the cuts. A point is a line of no length, whose round ends make a dot."""
        for kind in reversed(LETTERS):
            parts = (part for one in self._structures if one.kind == kind for part in one.parts)
            if lines := "".join(svg.line(self._on_page(part)) + "h0" for part in parts):
                yield from (svg.path(style, lines) for style in svg.layers(kind))

    def _points_and_labels(self, named: list[Drawing], indexes: list[tuple[float, np.ndarray]]) -> Iterator[str]:
        labels, outlets = Labels(self._height), [self._on_page(basin.outlet) for basin in named]
        labels.keep_clear(np.array([100, self._height - 14]), (100, 10))  # the scale bar
        labels.keep_clear(np.array([svg.WIDTH - 16, 22]), (8, 18))  # the north arrow
        in_order = sorted(self._structures, key=lambda one: ([*LETTERS].index(one.kind), int(one.label[1:])))
        tagged = list(islice(((one, at) for one in in_order if self._holds(at := self._anchor(one))), MOST_TAGS))
        if sum(one.kind == "minor" for one, _ in tagged) > MOST_MINOR_TAGS:
            tagged = [(one, at) for one, at in tagged if one.kind != "minor"]
        for point in (*outlets, *(anchor for _, anchor in tagged)):
            labels.keep_clear(point, (3, 3))
        for basin, (x, y) in zip(named, outlets):
            yield svg.circle("outlet", x, y, 4.5 if [basin] == self._basins else 3.5)
        yield from (labels.beside(self._on_page(one.label_at), one.label, "label", needed=True) for one in named)
        yield from (labels.beside(at, one.label, "tag", needed=False) for one, at in tagged)
        for level, line in sorted(indexes, key=lambda index: -len(index[1]))[:MOST_LEVEL_LABELS]:
            yield labels.on(line[(len(line) * LEVEL_PLACES).astype(np.int64)], svg.tick(level), "level")

    def _anchor(self, structure: Structure) -> np.ndarray:
        """The middle of what the map shows of it."""
        line = self._on_page(max(structure.parts, key=len))
        along = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
        points = np.column_stack([np.interp(np.linspace(0, along[-1], 101), along, axis) for axis in line.T])
        shown = points[self._holds(points)]
        return shown[len(shown) // 2] if len(shown) else points[0]

    def _scale_and_north(self, scale: Scale) -> Iterator[str]:
        pixels_per_unit = self._pixels_per_m * scale.length_m
        length = svg.round_step(svg.WIDTH / 5 / pixels_per_unit)
        pixels, words = length * pixels_per_unit, f"{svg.tick(length)} {scale.length}"
        yield svg.path("axis", f"M12 {self._height - 15}v5h{pixels:.1f}v-5")
        yield svg.label(18 + pixels, self._height - 9, words, "start", "halo")
        yield svg.path("north", f"M{svg.WIDTH - 16} 22l5 16l-5 -4l-5 4z")
        yield svg.label(svg.WIDTH - 16, 17, "N", style="label halo")


def _middle_on(grid: Grid, low: np.ndarray, high: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Of a map of this size that holds a box, and as much of the DEM as it can. All is in map units."""
    first, last = np.reshape(grid.bounds, (2, 2))
    on_the_dem = np.median([first + size / 2, (low + high) / 2, last - size / 2], axis=0)
    slack = ((size - (high - low)) / 2 - size[0] * MARGIN / svg.WIDTH).clip(0)
    return on_the_dem.clip((low + high) / 2 - slack, (low + high) / 2 + slack)
