"""The custom properties by which Thalweg knows its own layers in a project."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsProject

STUDY_PROPERTY = "thalweg/study"  # of each of a study's layers: the units and the fields for which it was styled
RELIEF_PROPERTY = "thalweg/relief"  # of the shaded relief, which has the DEM's file and is not the DEM
SKETCH_PROPERTY = "thalweg/sketch"  # of a group of Thalweg 0.2.0: its marks and choices
EDITED_PROPERTY = "thalweg/edited"  # of a layer of Thalweg 0.2.0 that the user has edited


def has_study(project: QgsProject) -> bool:
    """Or work of Thalweg 0.2.0, which is to become one."""
    layers = project.mapLayers().values()
    return any(layer.customProperty(STUDY_PROPERTY) for layer in layers) or bool(old_groups(project.layerTreeRoot()))


def old_groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    groups = parent.findGroups()
    own = [group for group in groups if group.customProperty(SKETCH_PROPERTY)]
    return own + [inner for group in groups for inner in old_groups(group)]
