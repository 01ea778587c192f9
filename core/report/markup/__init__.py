"""What every report is made of: HTML, SVG, the style sheet and the units."""
