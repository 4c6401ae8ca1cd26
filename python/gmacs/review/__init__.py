"""Slips in a model's data, looked for as a reviewer would. Each finding has the key of its row or setting."""
