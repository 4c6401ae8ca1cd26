"""What harvest rules read, checked against the model and made ready for the core."""
