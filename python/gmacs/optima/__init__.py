"""The search for the best optimum, and for what brings the others."""
