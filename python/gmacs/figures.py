"""The report's figures, under their public name. `gmacs.report.figures` describes them."""

from gmacs.report.figures import *  # noqa: F403
from gmacs.report.figures import __all__ as __all__
