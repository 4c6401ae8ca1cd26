test_that("the examples of the help pages run", {
  printed <- capture.output(for (page in tools::Rd_db("gmacs")) {
    script <- tempfile()
    tools::Rd2ex(page, script)
    if (file.exists(script)) source(script, local = new.env(), print.eval = TRUE)
  })
  expect_match(printed, "Fit of King crab (simulated): converged", fixed = TRUE, all = FALSE)
})
