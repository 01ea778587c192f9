"""DEMs: the checks on their heights, their unit and their holes."""
