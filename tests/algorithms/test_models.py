"""The tools as steps of a model, and from `qgis_process`."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest
from loaded_layers import loaded
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)
from qgis_support import NORTH, TEMPORARY, UTM, WEST, Log, Outcome, read_raster, register, write_raster
from support import ROOT

from thalweg.provider import TOOLS
from thalweg.scripts.profiles import QGIS_PROCESS, Profile

pytestmark = pytest.mark.usefixtures("qgis_processing", "qgis_new_project")

EXAMPLE = ROOT / "models" / "dem_to_longest_flow_paths.model3"
PATHS, SNAPPED = "paths:Longest flow paths", "paths:Snapped outlets"
Source = QgsProcessingModelChildParameterSource


@pytest.fixture
def given(tmp_path):
    """A slope that falls 1 m in each 10 m to the east, with outlets on its third and fifth cells."""
    points = [{"type": "Point", "coordinates": [WEST + east, NORTH - 5]} for east in (25, 45)]
    features = [{"type": "Feature", "properties": {}, "geometry": point} for point in points]
    crs = {"type": "name", "properties": {"name": UTM}}
    (tmp_path / "outlets.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    return {"DEM": write_raster(tmp_path / "dem.tif", "5 4 3 2 1"), "OUTLETS": str(tmp_path / "outlets.geojson")}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return Profile.throwaway(tmp_path_factory.mktemp("profile")).environment()


def command(tool, parameters):
    return [QGIS_PROCESS, "--json", "run", str(tool), "--", *(f"{name}={value}" for name, value in parameters.items())]


def results_of(tool, parameters, environment):
    """All of standard output must be JSON."""
    done = subprocess.run(command(tool, parameters), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["results"]


def run_model(model, parameters):
    import processing

    log = Log()
    return Outcome(processing.run(model, parameters, feedback=log), log)


def chain(first, settings, output, second, parameter):
    """A model in which an output of the first tool feeds the second, and the name of its result."""
    register()
    model = QgsProcessingModelAlgorithm("chain")
    steps = [QgsProcessingModelChildAlgorithm(first), QgsProcessingModelChildAlgorithm(second)]
    for step, name in zip(steps, ("first", "second")):
        step.setChildId(name)
        step.setDescription(name)
    for name, value in settings.items():
        steps[0].addParameterSources(name, [Source.fromStaticValue(value)])
    steps[1].addParameterSources(parameter, [Source.fromChildOutput("first", output)])
    result = QgsProcessingModelOutput("result", "result")
    result.setChildId("second")
    result.setChildOutputName("OUTPUT")
    steps[1].setModelOutputs({"result": result})
    for step in steps:
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    (name,) = (definition.name() for definition in model.destinationParameterDefinitions())
    return model, name


def assert_paths(outcome):
    assert outcome.column("length", PATHS) == [20, 40]
    assert outcome.column("slope", PATHS) == pytest.approx([0.1, 0.1])


def test_the_example_is_valid_and_loads_its_results_styled(given):
    register()
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLE))
    assert model.validate() == (True, [])
    assert_paths(run_model(model, {**given, PATHS: TEMPORARY}))

    layers = loaded(model, {**given, PATHS: TEMPORARY, SNAPPED: TEMPORARY})
    assert set(layers) == {"Longest flow paths (m)", "Snapped outlets"}
    assert layers["Longest flow paths (m)"].labelsEnabled()
    assert layers["Snapped outlets"].renderer().classAttribute() == "status"


def test_the_example_from_the_command_line(given, environment, tmp_path):
    assert_paths(Outcome(results_of(EXAMPLE, {**given, PATHS: tmp_path / "paths.gpkg"}, environment), None))


def test_a_chain_of_two_tools(given, environment, tmp_path):
    model, result = chain("thalweg:flowdirection", {"INPUT": given["DEM"]}, "DINF", "thalweg:dinfaccumulation", "INPUT")
    assert run_model(model, {result: TEMPORARY}).raster(result).tolist() == [[1, 2, 3, 4, 5]]
    model.toFile(str(tmp_path / "chain.model3"))
    (path,) = results_of(tmp_path / "chain.model3", {result: tmp_path / "total.tif"}, environment).values()
    assert read_raster(path).tolist() == [[1, 2, 3, 4, 5]]


LAYERS = [
    (tool.name(), output.name(), output.type())
    for tool in (kind().create() for kind in TOOLS)
    for output in tool.destinationParameterDefinitions()
    if output.type() != "fileDestination"
    and tool.name() not in ("traveltime", "designflow")
    and output.name() not in ("SEGMENTS", "STREAMS", "SUBBASINS", "FLOWS")
]


@pytest.mark.parametrize(("tool", "output", "kind"), LAYERS)
def test_every_output_feeds_a_next_step(given, tmp_path, tool, output, kind):
    directions = write_raster(tmp_path / "d8.tif", "1 1 1 1 1")
    settings = {**given, "INPUT": given["DEM"] if tool == "flowdirection" else directions}
    settings |= {"ENCODING": 1, "STREAM_AREA": 0.0002}
    if kind == "sink":
        model, result = chain(f"thalweg:{tool}", settings, output, "native:centroids", "INPUT")
        assert len(run_model(model, {result: TEMPORARY}).features(result)) == {"LINES": 1, "CUTS": 0}.get(output, 2)
    else:
        model, result = chain(f"thalweg:{tool}", settings, output, "native:fillnodata", "INPUT")
        assert run_model(model, {result: TEMPORARY}).raster(result).shape == (1, 5)


@pytest.mark.parametrize(
    ("output", "second", "rows"),
    [
        ("SEGMENTS", "thalweg:traveltime", 3),
        ("STREAMS", "native:centroids", 1),
        ("SUBBASINS", "native:centroids", 1),
        ("FLOWS", "native:addautoincrementalfield", 2),
    ],
)
def test_a_watershed_of_a_point_feeds_a_next_step(given, output, second, rows):
    settings = {"DEM": given["DEM"], "POINT": f"{WEST + 45},{NORTH - 5} [{UTM}]", "RAIN_2YR": 80}
    settings |= {"SHEET_LENGTH": 10, "CHANNEL_AREA": 0.0003, "SUBBASIN_AREA": 0.0003}
    settings |= {"CURVE_NUMBER": 70, "RAIN_24H": "2: 80, 100: 190", "STORM": 3}
    model, result = chain("thalweg:watershed", settings, output, second, "INPUT")
    assert len(run_model(model, {result: TEMPORARY}).features(result)) == rows


@pytest.mark.parametrize(("output", "least_rows"), [("OUTPUT", 2), ("HYDROGRAPHS", 2 * 1440)])
def test_design_flows_feed_a_next_step(tmp_path, output, least_rows):
    (tmp_path / "basins.csv").write_text("area,cn,tc\n10,70,20\n")
    settings = {"INPUT": str(tmp_path / "basins.csv"), "RAIN_24H": "2: 80, 100: 190", "STORM": 3}
    model, result = chain("thalweg:designflow", settings, output, "native:addautoincrementalfield", "INPUT")
    assert len(run_model(model, {result: TEMPORARY}).features(result)) >= least_rows


def test_an_error_fails_the_command(given, environment, tmp_path):
    parameters = {"INPUT": write_raster(tmp_path / "z.tif", "301.5 302.5 303.5"), "OUTPUT": tmp_path / "out.tif"}
    done = subprocess.run(command("thalweg:basins", parameters), env=environment, capture_output=True, text=True)
    assert done.returncode != 0
    assert "DEM" in done.stderr + done.stdout
    assert not (tmp_path / "out.tif").exists()


def test_an_interrupt_fails_the_command_and_leaves_nothing(environment, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", np.random.default_rng(0).random((2500, 2500)))
    folder = tmp_path / "out"
    arguments = command("thalweg:flowdirection", {"INPUT": dem, "THREADS": 1, "OUTPUT": folder / "d8.tif"})
    with subprocess.Popen(arguments, env=environment, stdout=subprocess.DEVNULL) as process:
        while not list(folder.glob(".thalweg-*")):  # the draft of the output
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
    assert process.returncode != 0
    assert list(folder.iterdir()) == []
