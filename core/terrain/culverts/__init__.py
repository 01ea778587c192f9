"""Culverts: from the lines that the user gives to forced flow directions."""
