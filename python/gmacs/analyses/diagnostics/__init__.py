"""Checks of a fit: residuals, retrospectives, jitters, profiles, reweighting and simulation tests."""
