test_that("workers give what one process gives", {
  peels <- gmacs_retro(fit, peels = 2, workers = 2)$table("peels")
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
  gmacs_plot(list(fit), labels = "Base", file = file)
  expect_match(readLines(file, 5), "<svg", all = FALSE)
  expect_error(plot(fit, "indexes"), 'did you mean "indices"', class = "gmacs_input_error")
})
