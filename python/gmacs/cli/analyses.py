"""The commands that run an analysis."""
