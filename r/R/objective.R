# The objective as TMB's MakeADFun gives it.

gmacs_objective <- function(.model, ...) {
  arguments <- list(...)
  object <- NULL
  # An objective that was saved and read back records its tape again.
  live <- function() {
    if (!is_alive(object)) object <<- of_model(.model, "objective", arguments)
    object
  }
  attribute <- function(name) answered(python()$calls$get(live(), name))
  labels <- attribute("names")
  by_name <- function(name) structure(attribute(name), names = labels)
  par <- by_name("par")

  at <- function(method, x, ...) {
    # TMB would use the best point so far. None is remembered here, and the start values would mislead.
    if (missing(x)) refuse(method, " needs the parameters, such as the par that nlminb returned")
    if (!is.numeric(x)) refuse(method, ": expected a vector of numbers, found ", class(x)[1])
    call_python(live(), method, list(x = I(as.vector(x, "double")), ...))
  }
  structure(class = "gmacs_objective", list(
    par = par,
    lower = by_name("lower"),
    upper = by_name("upper"),
    fn = function(x = par) at("fn", x),
    gr = function(x = par) structure(at("gr", x), names = labels),
    he = function(x = par) structure(at("he", x), dimnames = list(labels, labels)),
    report = function(x, ...) at("report", x, ...),
    sdreport = function(x, ...) at("sdreport", x, ...),
    simulate = function(x, ...) at("simulate", x, ...),
    check_consistency = function(x, ...) at("check_consistency", x, ...)
  ))
}

print.gmacs_objective <- function(x, ...) {
  cat("Objective of ", length(x$par), " fixed effects, with ", paste(names(x), collapse = ", "), "\n", sep = "")
  invisible(x)
}
