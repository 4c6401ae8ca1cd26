# The data and start values of model.toml, for twin.cpp.
catch <- read.csv("catch.csv")
indices <- read.csv("indices.csv")
compositions <- read.csv("compositions.csv")
counts <- as.matrix(compositions[paste0("X", seq(60, 130, 10))])

problem <- list(
  data = list(
    breaks = seq(60, 140, 10), recruit_sizes = c(0.7, 0.3, rep(0, 6)),
    landings = catch$value, landings_cv = catch$cv, index = indices$value, index_cv = indices$cv,
    proportions = counts / rowSums(counts), sample_size = compositions$sample_size
  ),
  parameters = list(
    log_natural_mortality = log(0.25), increment = 12, log_recruitment = 7, log_fishing = -1,
    pot_size_50 = 105, survey_size_50 = 70,
    log_recruitment_sd = log(0.6), correlation = 0.4, log_fishing_sd = log(0.2),
    recruitment_deviations = numeric(nrow(catch)), fishing_steps = numeric(nrow(catch))
  ),
  random = c("recruitment_deviations", "fishing_steps"),
  lower = -Inf, upper = Inf
)
# REML integrates out every parameter but those of the random effects' distributions.
problem$restricted <- names(problem$parameters)[1:6]
