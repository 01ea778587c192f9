"""What the user knows of the ground and gives as geometries, and the cells that those take."""
