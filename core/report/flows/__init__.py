"""The sections and tables on design flows, which two tools share."""
