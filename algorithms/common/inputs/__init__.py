"""From QGIS's layers to the core's inputs."""
