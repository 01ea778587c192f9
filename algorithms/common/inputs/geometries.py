"""The features of a drawing, or of any layer of mixed geometries, that are of the kind that a parameter needs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from qgis.core import NULL, QgsFeature, QgsGeometry, QgsGeometryCollection, QgsWkbTypes

from ....core.engine.journal import Journal
from ....core.errors import ThalwegError, first_few
from ..text import tr

POINTS = QgsWkbTypes.GeometryType.PointGeometry
LINES = QgsWkbTypes.GeometryType.LineGeometry
POLYGONS = QgsWkbTypes.GeometryType.PolygonGeometry
WIDEST_GAP = 1e-4  # of its length, between the ends of a line that counts as closed
_ANNOTATION = re.compile(r"AcDb(M?Text|Attribute|M?Leader|Dimension)")


def of_kinds(features: list[QgsFeature], kinds: Collection[Any], name: str, journal: Journal) -> list[QgsFeature]:
    """Each with only its parts of these kinds. One that has no geometry at all stays, for the caller to name.

    Where polygons are needed, a closed line counts as one.
    """
    kept, others, closed = [], [], 0
    features = _without_annotation(features, name, journal)
    if LINES in kinds and any(_is_drawing(one) and one.geometry().type() == LINES for one in features):
        kinds = [LINES]  # beside a drawing's pipes, a point is a survey mark rather than one more culvert
    for feature in features:
        geometry = feature.geometry()
        if not geometry.isEmpty() and geometry.type() not in kinds:
            parts = list(_singles(geometry))
            rings = [ring for part in parts if POLYGONS in kinds and (ring := _as_polygon(part)) is not None]
            if not (parts := [part for part in parts if part.type() in kinds] + rings):
                others.append(feature)
                continue
            closed += len(rings)
            feature.setGeometry(_collected(parts))
        kept.append(feature)
    if closed:
        journal.used(name, tr("its closed lines as polygons ({count:,} in all)").format(count=closed))
    if others:
        _report(others, kinds, any(feature.hasGeometry() for feature in kept), name, journal)
    return kept


def report_cad_layers(features: list[QgsFeature], name: str, journal: Journal) -> None:
    """GDAL gives all the layers of a drawing as one, so contours would pass for pipes, and marks for sinks."""
    if not features or not _is_drawing(features[0]):
        return
    layers = [f"'{layer}'" for layer in dict.fromkeys(feature["Layer"] for feature in features)]
    journal.used(name, tr("the drawing's layers {layers}").format(layers=first_few(layers)))
    if len(layers) > 1:
        message = tr(
            "Features from several layers of the drawing {name} are used: {layers}. If only some of them are meant, "
            "add the drawing to the project and filter it by the field Layer."
        )
        journal.warn(message.format(name=name, layers=first_few(layers)))
    points = [str(feature.id()) for feature in features if feature.geometry().type() == POINTS]
    if 0 < len(points) < len(features):
        message = tr(
            "The points of the drawing {name} are used as well as its other features (feature {ids}). If they are "
            "only survey marks, add the drawing to the project without its points, and give that layer."
        )
        journal.warn(message.format(name=name, ids=first_few(points)))


def _is_drawing(feature: QgsFeature) -> bool:
    return min(map(feature.fieldNameIndex, ("Layer", "SubClasses"))) >= 0


def _without_annotation(features: list[QgsFeature], name: str, journal: Journal) -> list[QgsFeature]:
    """GDAL gives a drawing's labels as points, and its dimensions and the frame of its printed sheet as lines."""
    if not features or not _is_drawing(features[0]):
        return features

    def is_annotation(feature: QgsFeature) -> bool:
        on_paper = feature.fieldNameIndex("PaperSpace") >= 0 and feature["PaperSpace"] not in (None, NULL, 0, "0")
        return on_paper or bool(_ANNOTATION.search(str(feature["SubClasses"])))

    drawn = [feature for feature in features if not is_annotation(feature)] or features
    if count := len(features) - len(drawn):
        journal.passed_over(name, tr("its labels, dimensions and page layout ({count:,} in all)").format(count=count))
    return drawn


def _singles(geometry: QgsGeometry) -> Iterator[QgsGeometry]:
    if geometry.isMultipart():
        for part in geometry.asGeometryCollection():
            yield from _singles(part)
    elif not geometry.isEmpty():
        yield geometry


def _as_polygon(part: QgsGeometry) -> QgsGeometry | None:
    if part.type() != LINES:
        return None
    points = part.asPolyline()  # which turns curves into short straight steps
    is_closed = len(points) > 3 and points[0].distance(points[-1]) <= WIDEST_GAP * part.length()
    return QgsGeometry.fromPolygonXY([[*points[:-1], points[0]]]) if is_closed else None


def _collected(parts: list[QgsGeometry]) -> QgsGeometry:
    """In two dimensions, since some parts may have heights and others not."""
    whole = QgsGeometryCollection()
    for part in parts:
        flat = part.constGet().segmentize()
        flat.dropZValue()
        flat.dropMValue()
        whole.addGeometry(flat)
    geometry = QgsGeometry(whole)
    if len({part.type() for part in parts}) == 1:
        geometry.convertGeometryCollectionToSubclass(parts[0].type())
    return geometry


def _report(others: list[QgsFeature], kinds: Collection[Any], any_kept: bool, name: str, journal: Journal) -> None:
    words = {POINTS: tr("points"), LINES: tr("lines"), POLYGONS: tr("polygons")}
    needed = tr(" or ").join(words[kind] for kind in kinds)
    closing = " " + tr("A line counts as a polygon if it is closed.") if POLYGONS in kinds else ""
    types = Counter(QgsWkbTypes.displayString(QgsWkbTypes.flatType(one.geometry().wkbType())) for one in others)
    if not any_kept:
        message = tr("{name} holds a {found}, and must hold only {needed}. Convert it, or choose another layer.")
        raise ThalwegError(message.format(name=name, found=next(iter(types)), needed=needed) + closing)
    part = tr("features of other kinds ({types}; feature {ids})").format(
        types=", ".join(f"{count:,} {kind}" for kind, count in types.items()),
        ids=first_few([str(feature.id()) for feature in others]),
    )
    advice = tr("Only {needed} are used. Convert the others if they are meant too.").format(needed=needed)
    journal.passed_over(name, part, advice + closing)
