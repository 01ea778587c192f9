"""What 0.1.0 wrote. Files made with it keep working, and keep their results."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import read_raster, with_nan

from thalweg import core

STORED = Path(__file__).parent / "v1"


@pytest.mark.parametrize(
    ("stored", "compute"),
    [
        ("d8", lambda: core.flow_direction(STORED / "dem.tif").d8),
        ("dinf", lambda: core.flow_direction(STORED / "dem.tif", dinf=True).dinf),
        ("accumulation", lambda: core.flow_accumulation(STORED / "d8.tif")),
        ("length", lambda: core.flow_length(STORED / "d8.tif")),
        ("dinf_accumulation", lambda: core.dinf_accumulation(STORED / "dinf.tif")),
    ],
)
def test_stored_rasters_give_the_same_results(stored, compute):
    exact = not stored.startswith("dinf")  # an arctangent's last bit is the maths library's
    np.testing.assert_allclose(with_nan(compute()), read_raster(STORED / f"{stored}.tif"), 0 if exact else 2e-7)


def test_stored_angles_give_the_same_distances():
    options = {"dem": STORED / "dem.tif", "stream_area_km2": 0.002, "edge_check": False}
    found = core.proximity_measures(STORED / "dinf.tif", measures=("avs", "lhr"), **options)
    for band, code in enumerate(("avs", "lhr"), 1):
        np.testing.assert_allclose(with_nan(found[code]), read_raster(STORED / "proximity.tif", band), 2e-7)


@pytest.mark.usefixtures("qgis_processing", "qgis_new_project")
def test_the_stored_model_gives_the_same_paths():
    import processing
    from qgis.core import QgsProcessingModelAlgorithm
    from qgis_support import TEMPORARY, Log, Outcome, register

    register()
    model, log, output = QgsProcessingModelAlgorithm(), Log(), "paths:Longest flow paths"
    assert model.fromFile(str(STORED / "model.model3"))
    assert model.validate() == (True, [])
    given = {"DEM": str(STORED / "dem.tif"), "OUTLETS": str(STORED / "outlets.geojson"), output: TEMPORARY}
    paths = Outcome(processing.run(model, given, feedback=log), log).features(output)
    expected = json.loads((STORED / "model_paths.json").read_text("utf-8"))
    assert len(paths) == len(expected) > 0
    for path, then in zip(paths, expected):
        assert path["geometry"].asWkt() == then.pop("geometry")
        for field, value in then.items():
            assert path[field] == (pytest.approx(value, rel=1e-12) if isinstance(value, float) else value)
