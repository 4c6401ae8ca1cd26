"""Everything that is done with a fit: diagnostics, advice and MCMC, as jobs on any workers."""
