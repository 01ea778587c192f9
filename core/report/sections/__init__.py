"""The sections of the reports on basins and travel times."""
