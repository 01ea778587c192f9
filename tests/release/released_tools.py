"""What a saved model or a script can rely on in the Processing tools, as plain data."""

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingParameterDefinition, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

STORED = Path(__file__).parent / "v1"
DEM, D8, OUTLETS = (str(STORED / name) for name in ("dem.tif", "d8.tif", "outlets.geojson"))
ON_D8 = {"INPUT": D8, "OUTLETS": OUTLETS, "SNAP_DISTANCE": 20}

# For each tool that writes features, a run in which they have all their fields.
RUNS = {
    "subaccumulate": ON_D8,
    "longestflowpath": {**ON_D8, "DEM": DEM},
    "flowlength": ON_D8,
    "basins": ON_D8,
    "streams": {"INPUT": D8, "STREAM_AREA": 0.001},
    "flowdirection": {"INPUT": DEM, "DEPRESSIONS": 1},
    "basincharacteristics": {"DEM": DEM, "OUTLETS": OUTLETS, "SNAP_DISTANCE": 20, "CURVE_NUMBER": 70},
    "watershed": {
        "DEM": DEM,
        "OUTLETS": str(STORED.parent / "v2" / "gauges.geojson"),
        "AREA_FIELD": "km2",
        "RAIN_2YR": 80,
        "CURVE_NUMBER": 70,
        "CHANNEL_AREA": 0.005,
    },
    "traveltime": {"INPUT": str(STORED.parent / "v2" / "typed_example.csv"), "UNITS": 1, "RAIN_2YR": 3.6},
}
KINDS = {
    **dict.fromkeys((QVariant.Int, QVariant.LongLong), "integer"),
    QVariant.Double: "real",
    QVariant.String: "text",
    QVariant.Bool: "boolean",
}


def tools():
    return {tool.name(): tool for tool in QgsApplication.processingRegistry().providerById("thalweg").algorithms()}


def parameter_of(definition):
    default = definition.defaultValue()
    found = {
        "type": definition.type(),
        "default": None if default is None or isinstance(default, QVariant) or default == "" else default,
        "optional": bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional),
    }
    if definition.type() == "enum":
        found |= {"options": len(definition.options()), "several": definition.allowMultiple()}
    if definition.type() == "number":
        found["whole"] = definition.dataType() == definition.Type.Integer
        found["range"] = [max(definition.minimum(), -1e99), min(definition.maximum(), 1e99)]
    if definition.isDestination():
        found["created"] = definition.createByDefault()
    return found


def fields_of(name, sinks, folder):
    import processing

    outputs = dict.fromkeys(sinks, "TEMPORARY_OUTPUT")
    results = processing.run(f"thalweg:{name}", {"OUTPUT": str(folder / f"{name}.tif"), **RUNS[name], **outputs})
    layers = {
        sink: QgsVectorLayer(results[sink]) if isinstance(results[sink], str) else results[sink] for sink in sinks
    }
    return {
        sink: {"geometry": int(layer.geometryType())} | {field.name(): KINDS[field.type()] for field in layer.fields()}
        for sink, layer in layers.items()
    }


def describe_tools(folder, released=None):
    """Given the record of a release, only its tools, and the fields of only its outputs."""
    found = {}
    for name in sorted(released or tools()):
        tool = tools()[name]
        definitions = tool.parameterDefinitions()
        sinks = [definition.name() for definition in definitions if definition.type() == "sink"]
        sinks = [sink for sink in sinks if not released or sink in released[name]["fields"]]
        found[name] = {
            "parameters": {definition.name(): parameter_of(definition) for definition in definitions},
            "outputs": {output.name(): output.type() for output in tool.outputDefinitions()},
            "fields": fields_of(name, sinks, folder) if sinks else {},
        }
    return found
