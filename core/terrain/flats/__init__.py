"""Flow directions across level ground."""
