"""Named quantities, as measures for the core: one number for each quantity and year."""
