"""What a model is: typed, validated and immutable. `docs/model-file.md` describes each field."""
