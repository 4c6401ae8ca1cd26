# print and summary.

heading <- function(x) call_python("r", "describe", list(x))

# Each part is a data frame, shown under its name.
new_summary <- function(x, parts, warnings) {
  structure(c(list(heading = heading(x)), parts, list(warnings = warnings)), class = "gmacs_summary")
}

print.gmacs_summary <- function(x, digits = 4, rows = 30, ...) {
  writeLines(x$heading)
  for (name in names(Filter(is.data.frame, x))) {
    part <- x[[name]]
    if (nrow(part) == 0) next
    cat("\n", name, ":\n", sep = "")
    shown <- utils::head(part, rows)
    # Each number has its own digits, as a column may hold both a rate and a biomass.
    shown[] <- lapply(shown, function(column) {
      if (is.double(column)) format(vapply(column, format, "", digits = digits), justify = "right") else column
    })
    print(shown, row.names = FALSE, right = FALSE)
    if (nrow(part) > rows) cat(" and", nrow(part) - rows, "more rows\n")
  }
  if (length(x$warnings)) writeLines(c("", paste("warning:", x$warnings)))
  invisible(x)
}

summary.gmacs_model <- function(object, ...) {
  counts <- vapply(object$data, nrow, 0L)
  parameters <- object$parameters
  parts <- list(
    data = data.frame(table = as.character(names(counts)), rows = unname(counts)),
    parameters = parameters[parameters$kind == "estimated", c("name", "start", "lower", "upper", "phase", "prior")]
  )
  new_summary(object, parts, object$warnings)
}

reference_points <- function(fit) {
  if ("reference_points" %in% fit$table_names) list(reference_points = fit$table("reference_points"))
}

summary.gmacs_fit <- function(object, ...) {
  summary <- object$summary
  values <- vapply(summary$components, function(value) if (is.null(value)) NA_real_ else value, 0)
  parameters <- object$parameters
  parts <- list(
    likelihood = data.frame(component = as.character(names(values)), value = unname(values)),
    parameters = parameters[parameters$kind == "estimated", c("name", "estimate", "se", "flag")]
  )
  new_summary(object, c(reference_points(object), parts), summary$warnings)
}

summary.gmacs_analysis <- function(object, ...) {
  new_summary(object, sapply(object$table_names, object$table, simplify = FALSE), object$summary$warnings)
}

print.gmacs_model <- function(x, ...) {
  print(new_summary(x, list(), x$warnings), ...)
  invisible(x)
}

print.gmacs_fit <- function(x, ...) {
  print(new_summary(x, reference_points(x), x$summary$warnings), ...)
  invisible(x)
}

print.gmacs_analysis <- function(x, rows = 12, ...) {
  first <- sapply(utils::head(x$table_names, 1), x$table, simplify = FALSE)
  print(new_summary(x, first, x$summary$warnings), rows = rows, ...)
  invisible(x)
}
