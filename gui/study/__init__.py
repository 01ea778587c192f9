"""A study: one GeoPackage with what the user gave and what came of it, and its layers in the project."""
