"""Declaring the tools' parameters."""
