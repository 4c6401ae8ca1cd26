"""Exit statuses other than 0, which says that the command did what was asked."""

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130
