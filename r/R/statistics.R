# R's usual questions of a fitted model.

warn_unless_converged <- function(fit) {
  if (!fit$converged) warn("NOT CONVERGED: these values are not those of an optimum")
}

effects_of <- function(fit, random) {
  warn_unless_converged(fit)
  parameters <- fit$parameters
  parameters[parameters$kind %in% c("estimated", if (random) "random"), ]
}

coef.gmacs_fit <- function(object, scale = c("natural", "estimation"), random = FALSE, ...) {
  chkDots(...)
  effects <- effects_of(object, random)
  if (match.arg(scale) == "natural") return(structure(effects$estimate, names = effects$name))
  all <- call_python("r", "estimates", list(object))
  structure(all$values, names = all$names)[effects$name]
}

vcov.gmacs_fit <- function(object, scale = c("natural", "estimation"), random = FALSE, ...) {
  chkDots(...)
  effects <- effects_of(object, random)
  covariance <- object$covariance
  if (is.null(covariance)) refuse("this fit has no standard errors")
  covariance <- covariance[effects$name, effects$name, drop = FALSE]
  # The delta method changes standard errors and keeps correlations. A parameter with no standard error gets NA.
  sd <- sqrt(replace(diag(covariance), is.na(effects$se), NA))
  slope <- (if (match.arg(scale) == "natural") effects$se else sd) / sd
  covariance * outer(slope, slope)
}

nobs.gmacs_fit <- function(object, ...) nrow(object$table("observations"))

logLik.gmacs_fit <- function(object, ...) {
  chkDots(...)
  warn_unless_converged(object)
  summary <- object$summary
  method <- if (is.null(summary[["method"]])) "penalised likelihood" else summary[["method"]]
  df <- if (method == "REML") NA_integer_ else summary$n_parameters
  structure(-object$objective, df = df, nobs = nobs(object), method = method, class = c("gmacs_logLik", "logLik"))
}

print.gmacs_logLik <- function(x, ...) {
  NextMethod()
  writeLines(switch(attr(x, "method"),
    "penalised likelihood" = c(
      "Penalised: priors and penalties are included, and df counts each deviation as a whole parameter.",
      "For an AIC that can choose between models with deviations, make those random."
    ),
    REML = "Restricted: it cannot be compared between models, so it has no df.",
    "Marginal: random effects are integrated out, and df counts the fixed effects. Any priors are included."
  ))
  invisible(x)
}
