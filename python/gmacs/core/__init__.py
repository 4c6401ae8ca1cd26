"""The compiled core as Python sees it: the records that it reads, and typed access to what it computes."""
