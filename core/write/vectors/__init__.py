"""Vector outputs: features, and polygons from labelled cells."""
