"""Running the tools as a script would, and making and reading their files."""

from dataclasses import dataclass

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    NULL,
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from support import drawn, read_raster

from thalweg.provider import ThalwegProvider

UTM = "EPSG:32617"
WEST, NORTH = 500_000.0, 4_000_000.0
TEMPORARY = "TEMPORARY_OUTPUT"

_providers = []


class Log(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.infos, self.warnings, self.percents = [], [], []
        self.progressChanged.connect(self.percents.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushInfo(self, message):
        self.infos.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)


@dataclass
class Outcome:
    results: dict
    log: Log

    def raster(self, name="OUTPUT", band=1):
        return read_raster(self.results[name], band)

    def features(self, name="OUTPUT"):
        """A dict for each feature, with its geometry under `geometry`."""
        layer = self.results[name]
        layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
        return [
            {key: None if value == NULL else value for key, value in zip(layer.fields().names(), feature.attributes())}
            | {"geometry": feature.geometry()}
            for feature in layer.getFeatures()
        ]

    def crs(self, name="OUTPUT"):
        return QgsVectorLayer(self.results[name]).crs()

    def column(self, field, name="OUTPUT"):
        return [feature[field] for feature in self.features(name)]

    def warned(self, words):
        return any(words in warning for warning in self.log.warnings)


def register():
    """Needs the `qgis_processing` fixture."""
    registry = QgsApplication.processingRegistry()
    if registry.providerById("thalweg") is None:
        _providers.append(ThalwegProvider())
        registry.addProvider(_providers[-1])
    return registry


def run_tool(tool, log=None, **parameters):
    """`processing.run`, with a temporary OUTPUT unless one is given."""
    import processing

    register()
    parameters = {name: str(value) if hasattr(value, "__fspath__") else value for name, value in parameters.items()}
    log = log or Log()
    return Outcome(processing.run(f"thalweg:{tool}", {"OUTPUT": TEMPORARY, **parameters}, feedback=log), log)


def write_raster(path, values, kind="Float32", nodata=-9999, size=(10, 10), crs=UTM, corner=(WEST, NORTH)):
    """A GeoTIFF from an array with NaN for nodata, or from text for `drawn`."""
    values = drawn(values) if isinstance(values, str) else np.asarray(values, float)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, gdal.GetDataTypeByName(kind))
    dataset.SetGeoTransform((corner[0], size[0], 0, corner[1], 0, -size[1]))
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
        values = np.where(np.isnan(values), nodata, values)
    dataset.GetRasterBand(1).WriteArray(values)
    return str(path)


def memory_layer(kind, geometries, ids=None, id_type="integer", crs=UTM):
    """From WKT, or None for no geometry, with a field `id`."""
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field=id:{id_type}", "outlets", "memory")
    for wkt, value in zip(geometries, range(1, len(geometries) + 1) if ids is None else ids):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([value])
        feature.setGeometry(QgsGeometry.fromWkt(wkt or ""))
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer


def outlets_at(places, ids=None, id_type="integer", size=(10, 10)):
    """At the centres of these (row, column) cells of a raster from `write_raster`."""
    points = [f"POINT ({WEST + (col + 0.5) * size[0]} {NORTH - (row + 0.5) * size[1]})" for row, col in places]
    return memory_layer("Point", points, ids, id_type)
