"""Each kind of data, and each likelihood, as one object. `kinds` lists them."""
