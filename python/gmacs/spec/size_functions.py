"""The library of size functions: each one's parameters, by the names that the core knows."""

FORMULAS: dict[str, tuple[str, ...]] = {
    "constant": ("value",),
    "logistic": ("size_50", "size_95"),
    "inverse_logistic": ("size_50", "size_95"),
    "logistic_spread": ("size_50", "spread"),
    "logistic_cv": ("size_50", "cv"),
    "inverse_logistic_cv": ("size_50", "cv"),
    "inverse_logistic_slope": ("size_50", "slope"),
    "anchored_logistic": ("slope",),
    "stacked_logistic": ("share", "size_50", "spread", "second_size_50", "second_spread"),
    "ascending_normal": ("ascending_width", "peak"),
    "dome": ("ascending_width", "peak", "descending_width"),
    "flat_dome": ("ascending_width", "peak", "descending_width", "second_peak"),
    "plateau_dome": ("ascending_width", "peak", "descending_width", "share", "max_size"),
    "double_normal": ("peak", "logit_top", "log_ascending", "log_descending", "logit_first", "logit_last"),
    "broken_stick": ("knots", "values"),
    "size_range": ("min_size", "max_size"),
    "allometric": ("coefficient", "exponent"),
    "linear": ("intercept", "slope"),
    "linear_decline": ("intercept", "slope"),
    "polynomial": ("coefficients",),
    "exp_polynomial": ("coefficients",),
    "lorenzen": ("juvenile", "mature", "exponent", "first_maturity", "size_50", "size_95"),
    "von_bertalanffy": ("asymptotic_size", "rate"),
    "francis": ("small", "large", "small_increment", "large_increment", "curvature"),
    "power_growth": ("log_coefficient", "exponent"),
    "two_point_power_growth": ("small", "small_after", "large", "large_after"),
    "tanner_gamma": ("mean", "gamma_scale"),
}

# Sets of parameters, one of which is given, for the functions that are not in the core's library.
OTHERS: dict[str, tuple[tuple[str, ...], ...]] = {
    "given": ((),),
    "product": ((),),
    "formula": ((),),  # and those that the user's formula names
    "free": (("values",), ("log_values",)),
    "spline": (("knots", "values"),),
    "gamma": (("mean", "sd"), ("mean", "gamma_scale")),
    "lognormal": (("mean", "sd"),),
    "normal": (("mean", "sd"),),
    "lorenzen_maturity": (("juvenile", "mature", "exponent", "first_maturity"),),
}

SIGNATURES = {name: (names,) for name, names in FORMULAS.items()} | OTHERS
LISTS = ("knots", "values", "log_values", "coefficients")
PARAMETER_NAMES = tuple(dict.fromkeys(name for choices in SIGNATURES.values() for names in choices for name in names))

# Functions of the time at liberty as well as of size.
GROW_THROUGH_TIME = ("von_bertalanffy", "francis")
