# Rscript fit.R TEMPLATE.cpp DATA.R RESULTS.txt [reml] [bias_correct] [near] [start]
#
# Fits a compiled template with TMB. DATA.R defines `problem`: data, parameters, random, lower, upper.
# RESULTS.txt gets a name and its numbers on each line. With `near`, the start is so near the
# optimum that Newton steps alone reach it, and one-sided differences halve the Hessian's cost.
# With `start`, only the marginal likelihood and its gradient at the start values are found.
library(TMB)
arguments <- commandArgs(trailingOnly = TRUE)
asked <- function(option) option %in% arguments[-(1:3)]
template <- tools::file_path_sans_ext(normalizePath(arguments[1]))
dyn.load(dynlib(template))
source(arguments[2], chdir = TRUE)
tolerance <- 1e-5  # of the gradient, as gmacs aims for
write_results <- function(results) {
  numbers <- vapply(results, function(each) paste(sprintf("%.17g", each), collapse = " "), "")
  writeLines(paste(names(results), numbers), arguments[3])
}
clock <- proc.time()

random <- c(problem$random, if (asked("reml")) problem$restricted)
obj <- MakeADFun(problem$data, problem$parameters, random = random, DLL = basename(template), silent = TRUE)
lower <- rep_len(problem$lower, length(obj$par))
upper <- rep_len(problem$upper, length(obj$par))
results <- list(start_value = obj$fn(obj$par), start_gradient = obj$gr(obj$par))
if (asked("start")) {
  write_results(results)
  quit(save = "no")
}

# Without the joint likelihood's curvature as its scale, nlminb can take a hundred times the steps.
all <- obj$env$last.par
slope <- function(at, i) obj$env$f(at, order = 1)[i]
curvature <- function(i) (slope(replace(all, i, all[i] + 1e-5), i) - slope(all, i)) / 1e-5
scale <- sqrt(pmax(abs(vapply(seq_along(all)[-obj$env$random], curvature, 0)), 1))

x <- obj$par
if (!asked("near")) {
  opt <- nlminb(x, obj$fn, obj$gr, scale = scale, lower = lower, upper = upper,
                control = list(iter.max = 1e4, eval.max = 2e4))
  x <- opt$par
  results$search_gradients <- opt$evaluations[["gradient"]]
}

# nlminb stops short of the tolerance, so Newton steps follow. They share their Hessian with sdreport.
gradient <- drop(obj$gr(x))
free <- !((x <= lower & gradient >= 0) | (x >= upper & gradient <= 0))
at <- function(own) replace(x, free, own)
gr <- function(own) obj$gr(at(own))[free]
steps <- 1e-4 / scale[free]
if (asked("near")) {
  column <- function(i) (gr(replace(x[free], i, x[free][i] + steps[i])) - gradient[free]) / steps[i]
  hessian <- sapply(seq_along(steps), column)
  hessian <- (hessian + t(hessian)) / 2
} else {
  hessian <- optimHess(x[free], function(own) obj$fn(at(own)), gr, control = list(ndeps = steps))
}
for (step in 1:10) {
  if (max(abs(gradient[free])) <= tolerance) break
  x <- pmin(pmax(at(x[free] - solve(hessian, gradient[free], tol = 0)), lower), upper)
  gradient <- drop(obj$gr(x))
}
value <- obj$fn(x)
obj$env$last.par.best <- obj$env$last.par

# A parameter that a bound holds has no variance.
whole <- diag(1e14, length(x))
whole[free, free] <- hessian
report <- sdreport(obj, x, whole, bias.correct = asked("bias_correct"))
spent <- proc.time() - clock

results <- c(results, list(
  value = value, max_gradient = max(abs(gradient[free])),
  fixed = x, fixed_se = sqrt(diag(report$cov.fixed)) * free,
  random = report$par.random, random_se = sqrt(report$diag.cov.random),
  ssb = report$value, ssb_se = report$sd, ssb_corrected = report$unbiased$value,
  seconds = spent[["elapsed"]], cpu_seconds = spent[["user.self"]] + spent[["sys.self"]]
))
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
results$peak_kb <- as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))
write_results(results)
