"""Analyses that rest on a fit, most of them by fitting many more."""
