test_that("a worker gives what this process gives", {
  # The pool that `workers` starts, but of one process, since each takes seconds to start.
  runner <- reticulate::import("gmacs.analyses.runner")
  with(runner$`_local`(1L), as = "pool", peels <- gmacs_retro(fit, peels = 2, executor = pool)$table("peels"))
  expect_identical(peels$converged, rep(TRUE, 3))
  expect_equal(peels, gmacs_retro(fit, peels = 2, workers = 1)$table("peels"), tolerance = 1e-6)
})

test_that("each analysis gives plain tables", {
  found <- suppressWarnings(list(
    gmacs_jitter(fit, runs = 1),
    gmacs_profile(fit, values = 0.3, workers = 1),
    gmacs_simulate(fit, runs = 1),
    gmacs_reweight(fit, iterations = 1),
    gmacs_project(fit, years = 2, fishing = 0.1, replicates = 4, workers = 1)
  ))
  expect_identical(vapply(found, function(each) each$summary$analysis, ""),
                   c("jitter", "profile", "simulate", "reweight", "project"))
  expect_identical(unlist(lapply(found, odd_tables)), character())
  expect_true(0.3 %in% found[[2]]$table("profile")$value)
})

test_that("figures are drawn on R's device, or written", {
  file <- tempfile(fileext = ".pdf")
  pdf(file, compress = FALSE)
  plot(fit, "indices", series = "survey", dpi = 20)
  dev.off()
  expect_true(any(grepl("/Subtype /Image", readLines(file, warn = FALSE), useBytes = TRUE)))
  file <- tempfile(fileext = ".svg")
  gmacs_plot(list(Penalised = fit, Marginal = mixed), file = file)
  expect_match(readLines(file), "Marginal", all = FALSE)
  expect_error(plot(fit, "indexes"), 'did you mean "indices"', class = "gmacs_input_error")
})

test_that("a year is added, bridged, compared and reported", {
  latest <- function(table) transform(subset(model$data[[table]], year == 2022), year = 2023)
  rows <- list(catch = latest("catch"), indices = latest("indices"))
  expect_warning(new <- gmacs_advance(model, data = rows), "still needed.*sizes", class = "gmacs_warning")
  expect_identical(new$data$indices$year, c(years, 2023L))
  expect_identical(read_back(new)$needs, new$needs)
  bridge <- gmacs_bridge(fit, new, workers = 1)
  expect_identical(odd_tables(bridge), character())
  expect_equal(bridge$table("steps")$ofl[1], fit$reference_points$ofl)
  fits <- list(Old = fit, New = bridge$fit)
  expect_warning(comparison <- gmacs_compare(fits), "not comparable")
  expect_identical(odd_tables(comparison), character())
  expect_identical(comparison$table("biomass")[1:2], data.frame(year = 2011:2023, Old = c(fit$ssb$ssb, NA)))
  expect_true(file.exists(gmacs_write_report(fits, tempfile(fileext = ".xlsx"))))
})
