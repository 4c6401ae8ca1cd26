"""What a model gives at some parameters, and what a fit adds to that."""
