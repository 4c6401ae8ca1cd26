minimum <- function(obj, ...) nlminb(obj$par, obj$fn, obj$gr, ..., lower = obj$lower, upper = obj$upper)

test_that("nlminb finds the fit, and the Hessian there gives its covariance", {
  obj <- gmacs_objective(model, random = NULL)
  opt <- minimum(obj, obj$he)
  expect_equal(opt$objective, fit$objective, tolerance = 1e-8)
  expect_equal(opt$par, coef(fit, "estimation"), tolerance = 1e-5)
  expect_equal(solve(optimHess(opt$par, obj$fn, obj$gr)), vcov(fit, "estimation"), tolerance = 1e-3)
  expect_equal(obj$report(opt$par)$ssb, fit$ssb$ssb, tolerance = 1e-5)
  # Natural mortality is estimated as its logarithm, and the others as they are.
  slope <- ifelse(names(coef(fit)) == "natural_mortality.value", coef(fit), 1)
  expect_equal(vcov(fit), vcov(fit, "estimation") * outer(slope, slope))
})

test_that("with random effects it does too, and AIC counts only the fixed ones", {
  obj <- gmacs_objective(mixed$model)
  opt <- minimum(obj)
  expect_equal(opt$par, coef(mixed, "estimation"), tolerance = 1e-3)
  expect_equal(AIC(mixed), 2 * opt$objective + 2 * length(opt$par), tolerance = 1e-7)
  expect_length(coef(mixed, random = TRUE), length(opt$par) + length(years))
  expect_identical(nobs(mixed), 3L * length(years))
})

test_that("logLik says what it is", {
  expect_identical(attr(logLik(fit), "df"), length(coef(fit)))
  expect_output(print(logLik(fit)), "Penalised")
  expect_identical(AIC(gmacs_fit(mixed$model, start = mixed, reml = TRUE)), NA_real_)
})

test_that("a map is TMB's", {
  free <- function(...) names(gmacs_objective(model, map = list(...))$par)
  all <- names(coef(fit))
  expect_identical(setdiff(all, free(natural_mortality = factor(NA))), "natural_mortality.value")
  # The same levels in two entries do not join them.
  pairs <- factor(c(NA, NA, rep(1:5, each = 2)))
  expect_length(free(recruitment.deviations = pairs, fleets.pot.fishing.deviations = pairs), length(all) - 14)
  expect_length(free(recruitment.log_mean = factor(1), fleets.pot.fishing.log_mean = factor(1)), length(all))
})

test_that("one parameter is still a vector", {
  obj <- gmacs_objective(gmacs_fix(model, coef(fit)[-1]))
  expect_equal(minimum(obj, obj$he)$par, coef(fit, "estimation")[1], tolerance = 1e-6)
})
