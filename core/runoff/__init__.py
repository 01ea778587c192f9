"""Design flows from plain numbers: storms, losses, hydrographs and routing. Nothing here knows of rasters or layers.

`flows.compute_flows` is the way in. Values are metric (mm, km², m³/s, minutes) until they are shown.
"""
