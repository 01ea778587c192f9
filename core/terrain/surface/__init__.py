"""The DEM as it is worked on: its heights, its tiles, its marked cells and its holes."""
