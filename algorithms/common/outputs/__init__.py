"""From the core's results to written and styled layers."""
