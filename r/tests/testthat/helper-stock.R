# A small simulated stock, written as an R user would: doubles for whole numbers, factors, and no lists of one.

years <- 2011:2022
estimated <- function(start, ...) list(start = start, ...)
logistic <- function(size_50, size_95) list(curve = "logistic", size_50 = size_50, size_95 = size_95)
rows <- function(series, fleet, ...) {
  expand.grid(..., year = as.double(years), series = series, fleet = fleet, season = "year", value = 100)
}

blank <- gmacs_model(list(
  name = "Simulated crab",
  years = c(2011, 2022),
  population = list(size_breaks = seq(60, 135, by = 15), sexes = "male"),
  seasons = list(list(name = "year", duration = 1, processes = c("survival", "growth", "recruitment"))),
  spawning = list(season = "year"),
  weight = list(curve = "allometric", coefficient = 1e-6, exponent = 3),
  maturity = logistic(95, 115),
  natural_mortality = estimated(0.25, scale = "log", bounds = c(0.05, 1)),
  growth = list(distribution = "normal", increment = 14, sd = 5),
  recruitment = list(log_mean = estimated(7), sizes = c(0.7, 0.3, 0, 0, 0), deviations = list(sd = 0.5)),
  fleets = list(
    pot = list(
      selectivity = logistic(100, 120),
      fishing = list(log_mean = estimated(-1), deviations = list(sd = 0.3))
    ),
    survey = list(selectivity = logistic(estimated(70), 90))
  ),
  indices = list(survey = list(catchability = 1)),
  management = list(tier = 3, directed = "pot"),
  data = list(
    catch = rows("landings", "pot", kind = "retained", cv = 0.05),
    indices = rows("survey", "survey", cv = 0.1),
    compositions = rows("sizes", "survey", size = seq(60, 120, by = 15), sample_size = 200)
  )
))
truth <- gmacs_objective(gmacs_fix(blank, recruitment.deviations = 0.7 * sin(2 * seq_along(years))))
model <- update(blank, data = truth$simulate(truth$par, seed = 1)$data)
fit <- gmacs_fit(model)
mixed <- gmacs_fit(model, random = "recruitment", start = fit)

is_plain <- function(frame) {
  identical(class(frame), "data.frame") && identical(attr(frame, "row.names"), seq_len(nrow(frame))) &&
    all(vapply(frame, function(column) is.atomic(column) && is.null(attributes(column)) && !any(is.nan(column)), NA)) &&
    all(vapply(frame[grepl("(^|_)year$", names(frame))], is.integer, NA))
}

# The names of the tables that are not plain data frames.
odd_tables <- function(x) Filter(function(name) !is_plain(x$table(name)), x$table_names)
read_back <- function(x) unserialize(serialize(x, NULL))
