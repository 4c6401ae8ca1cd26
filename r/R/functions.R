# The public functions. Each passes its arguments on to Python, which has their defaults.

gmacs_call <- function(.name, ...) call_python("gmacs", .name, list(...))

gmacs_example <- function(name = "king_crab") call_python("r", "example", list(name))
gmacs_get_include <- function() gmacs_call("get_include")

# Models

gmacs_load <- function(...) gmacs_call("load", ...)
gmacs_model <- function(document) gmacs_call("Model.from_dict", document)

of_model <- function(model, name, arguments) call_python(expect_object(model, "model"), name, arguments)

# Changes may be given as one list, or as named arguments.
as_one <- function(arguments) if (is.null(names(arguments))) arguments else list(arguments)

gmacs_fix <- function(.model, ...) of_model(.model, "fix", as_one(list(...)))
gmacs_free <- function(.model, ...) of_model(.model, "free", as_one(list(...)))
gmacs_update <- function(.model, ...) of_model(.model, "update", as_one(list(...)))
gmacs_without <- function(.model, ...) of_model(.model, "without", list(...))
gmacs_advance <- function(.model, ...) of_model(.model, "advance", list(...))
update.gmacs_model <- function(object, ...) gmacs_update(object, ...)

# Fits

gmacs_fit <- function(.model, ...) of_model(.model, "fit", list(...))
gmacs_load_fit <- function(...) gmacs_call("load_fit", ...)
gmacs_table <- function(x, name) expect_object(x, c("fit", "analysis"))$table(name)

gmacs_save <- function(x, path) {
  expect_object(x, c("model", "fit"))$save(path)
  invisible(path)
}

# Analyses

gmacs_assess <- function(...) gmacs_call("assess", ...)
gmacs_equilibrium <- function(...) gmacs_call("equilibrium", ...)
gmacs_jitter <- function(...) gmacs_call("jitter", ...)
gmacs_mcmc <- function(...) gmacs_call("mcmc", ...)
gmacs_mse <- function(...) gmacs_call("mse", ...)
gmacs_profile <- function(...) gmacs_call("profile", ...)
gmacs_project <- function(...) gmacs_call("project", ...)
gmacs_residuals <- function(...) gmacs_call("residuals", ...)
gmacs_retro <- function(...) gmacs_call("retro", ...)
gmacs_reweight <- function(...) gmacs_call("reweight", ...)
gmacs_simulate <- function(...) gmacs_call("simulate", ...)

# Comparisons and reports

gmacs_bridge <- function(...) gmacs_call("bridge", ...)
gmacs_compare <- function(...) gmacs_call("compare", ...)
gmacs_fallback <- function(...) gmacs_call("fallback", ...)
gmacs_status <- function(...) gmacs_call("status", ...)
gmacs_write_report <- function(...) invisible(gmacs_call("write_report", ...))
