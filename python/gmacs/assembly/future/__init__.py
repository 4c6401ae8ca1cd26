"""The years after the last, for reference points and projections."""
