"""Phases, the optimiser, standard errors, random effects and MCMC."""
