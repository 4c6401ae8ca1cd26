"""The names of all the tables that a fit can have, in order. Each is written as NAME.csv."""

OF_A_SEARCH = ("optima", "optima_biomass", "optima_parameters", "optima_observations")
FIT_TABLES = (
    "parameters", "time_series", "quantities", "reference_points", "likelihood", "observations", "numbers", "schedules",
    "growth", "fishing_mortality", "removals", "size_effects", "process_error", "correlations", "uninformed",
    *OF_A_SEARCH, "catch_fits", "index_fits", "mortality_fits", "composition_fits", "increment_fits", "size_tag_fits",
    "area_tag_fits", "maturity_fits", "reading_fits",
)  # fmt: skip
