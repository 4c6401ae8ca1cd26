"""Catch advice from a fit: equilibria and projections."""
