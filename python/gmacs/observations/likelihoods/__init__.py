"""The likelihoods of each kind of data: their options, and the distributions that they stand for."""
