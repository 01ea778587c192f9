"""Mapped streams that hold the flow. Like a culvert, each of their cells is a drain with a forced direction.

Nothing is burnt in, and the direction in which a line was drawn is never used.

1. `networks` joins the lines that meet.
2. `graph` turns them into linked cells.
3. `mouths` finds the end at which each network discharges, and `gaps` joins it to another that it stops short of.
4. `holding` points every cell toward its mouth.
5. `outfalls` leads the water on from the mouths that lie inside the DEM.
"""
