test_that("every public name of Python's has its counterpart", {
  classes <- list(Model = model, Fit = fit, Analysis = gmacs_equilibrium(fit), Objective = truth)
  classes$InputError <- tryCatch(gmacs_load("nowhere"), error = identity)
  expect_identical(
    unname(vapply(classes, function(each) class(each)[1], "")),
    paste0("gmacs_", c("model", "fit", "analysis", "objective", "input_error"))
  )
  functions <- setdiff(call_python("r", "public_names"), names(classes))
  expect_gt(length(functions), 10)
  # A new function needs a line in R/functions.R, and an alias in man/.
  expect_identical(setdiff(paste0("gmacs_", functions), getNamespaceExports("gmacs")), character())
})

test_that("nothing of R's is masked", {
  usual <- unlist(lapply(c("base", "stats", "utils", "graphics", "methods"), getNamespaceExports))
  expect_identical(intersect(getNamespaceExports("gmacs"), usual), character())
})

test_that("tables are plain data frames, equal to those in the files", {
  expect_identical(odd_tables(mixed), character())
  expect_true(all(vapply(c(list(fit$ssb, fit$parameters, model$parameters), model$data), is_plain, NA)))
  expect_identical(fit$ssb, data.frame(year = years, ssb = unname(fit$summary$ssb)))
  expect_identical(unique(fit$table("time_series")$bias_corrected), NA_real_)
  folder <- tempfile()
  found <- gmacs_equilibrium(fit, out = folder)
  name <- found$table_names[1]
  written <- read.csv(file.path(folder, paste0(name, ".csv")))
  numeric <- vapply(written, is.numeric, NA)
  expect_equal(gmacs_table(found, name)[numeric], written[numeric], tolerance = 1e-7)
})

test_that("arrays keep their order", {
  numbers <- fit$table("numbers")
  expect_identical(gmacs_objective(model)$report(coef(fit, "estimation"))$numbers[years == 2015, 1, 1, ], numbers$numbers[numbers$year == 2015])
})

test_that("a model's data and its document go back in unchanged", {
  start <- model$evaluate()$objective
  expect_identical(gmacs_model(model$to_dict())$evaluate()$objective, start)
  indices <- transform(model$data$indices, series = factor(series), year = as.double(year))
  expect_identical(update(model, data.indices = indices)$evaluate()$objective, start)
  indices$value[3] <- NA
  expect_warning(fewer <- update(model, data.indices = indices), "has no value", class = "gmacs_warning")
  expect_identical(fewer$data$indices$year, years[-3])
  indices$value <- as.list(indices$value)
  expect_error(update(model, data.indices = indices), 'column "value"', class = "gmacs_input_error")
})

test_that("changes take R's values", {
  start <- function(model, name) with(list(all = model$parameters), all$start[all$name == name])
  m <- "natural_mortality.value"
  expect_equal(start(gmacs_fix(model, coef(fit)[m]), m), coef(fit)[[m]])
  expect_equal(start(update(model, natural_mortality.value.start = coef(fit)[m]), m), coef(fit)[[m]])
  one <- gmacs_fix(model, recruitment.deviations = c("2015" = 0.3))
  expect_identical(start(one, "recruitment.deviations[2015]"), 0.3)
  expect_identical(gmacs_free(one, "recruitment.deviations[2015]")$parameters$kind, model$parameters$kind)
  expect_true(paste0(m, ".blocks[2018]") %in% update(model, natural_mortality.value.blocks = 2018)$parameters$name)
  expect_named(suppressWarnings(gmacs_without(model, "sizes"))$data, c("catch", "indices"))
})

test_that("bad input is an error of R's own, in gmacs's words", {
  refused <- function(call, words) expect_error(call, words, class = "gmacs_input_error")
  refused(gmacs_fix(model, natural_mortalty.value = 1), 'did you mean "natural_mortality.value"')
  refused(gmacs_retro(fit, peels = 1.5), "^peels: expected a whole number")
  refused(gmacs_retro(fit, peel = 2), '^unknown argument "peel"; did you mean "peels"')
  refused(gmacs_fix(model, a = 1, a = 2), "given twice")
  refused(gmacs_fit(model, reml = NA), "^reml: expected a value")
  refused(gmacs_fit(fit), "expected a gmacs model")
  refused(fit$sbb, 'did you mean "ssb"')
  refused(fit$objective <- 0, "cannot change")
  refused(truth$report(), "needs the parameters")
})

test_that("a fit that has not converged says so", {
  objective <- gmacs_objective(model)
  unfinished <- function(call) expect_warning(call, class = "gmacs_not_converged")
  suppressWarnings({
    unfinished(start <- objective$sdreport(objective$par))
    unfinished(gmacs_equilibrium(start))
  })
  unfinished(coef(start))
  unfinished(AIC(start))
  expect_output(print(read_back(start)), "NOT CONVERGED")
  expect_output(print(summary(fit)), "Simulated crab: converged.*ofl.*natural_mortality.value")
})

test_that("what is saved and read back still works", {
  kept <- read_back(list(model = model, fit = mixed, objective = truth, analysis = gmacs_equilibrium(fit, spr = 0.4)))
  expect_false(is_alive(.subset2(kept$fit, "object")))
  expect_identical(vcov(kept$fit, random = TRUE), vcov(mixed, random = TRUE))
  expect_identical(gmacs_fit(kept$model)$objective, fit$objective)
  expect_identical(kept$objective$fn(), truth$fn())
  expect_identical(summary(kept$analysis), summary(gmacs_equilibrium(fit, spr = 0.4)))
  expect_identical(gmacs_load_fit(gmacs_save(fit, tempfile(fileext = ".gmacs")))$ssb, fit$ssb)
})
