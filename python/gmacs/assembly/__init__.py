"""Turns a specification into the indexed tables that the compiled core reads."""
