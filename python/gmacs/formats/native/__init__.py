"""The native format: model.toml, with tidy CSV tables."""
