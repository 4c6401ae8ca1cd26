"""Readers and writers. Nothing outside this package knows what a file looks like."""
