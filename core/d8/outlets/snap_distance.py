"""How far a point is moved to a stream, unless the user says. Dialogs use it too, so it imports nothing."""

SNAP_CELLS, LEAST_SNAP_M = 3, 15.0


def usual_snap_m(cell_m: float) -> float:
    return max(SNAP_CELLS * cell_m, LEAST_SNAP_M)
