# Starting Python, and calling it. The other side is the Python package gmacs.for_r.

session <- new.env()

# Python is started on first use, so that the user can choose one after library(gmacs).
python <- function() {
  if (is.null(session$calls)) {
    prefer_python_of_command()
    package <- tryCatch(reticulate::import("gmacs"), error = function(error) not_found(conditionMessage(error)))
    found <- if (reticulate::py_has_attr(package, "__version__")) package$`__version__` else "a folder of that name"
    wanted <- unname(getNamespaceVersion("gmacs"))
    if (found != wanted) not_found(sprintf("this R package is for version %s, but Python found %s", wanted, found))
    session$arguments <- reticulate::import("gmacs.for_r.arguments", convert = FALSE)
    session$calls <- reticulate::import("gmacs.for_r.calls")
  }
  session
}

# Unless another was chosen, use the Python that is beside the gmacs command.
prefer_python_of_command <- function() {
  command <- Sys.which("gmacs")
  if (nzchar(command) && !nzchar(Sys.getenv("RETICULATE_PYTHON")) && !reticulate::py_available()) {
    beside <- file.path(dirname(normalizePath(command)), c("python", "python.exe"))
    for (each in beside[file.exists(beside)]) reticulate::use_python(each, required = FALSE)
  }
}

not_found <- function(reason) {
  used <- if (reticulate::py_available()) paste(" in", reticulate::py_config()$python) else ""
  stop(
    "Python's gmacs was not found", used, ": ", trimws(reason), "\n",
    "Install it with pip. Then, in a new R session, set RETICULATE_PYTHON to that environment's python.",
    call. = FALSE
  )
}

# `owner` is one of this package's objects, "gmacs" for a public function, or "r" for one that only R uses.
call_python <- function(owner, name, arguments = list()) {
  calls <- python()$calls
  keys <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  refuse_repeats(keys[nzchar(keys)])
  values <- Map(argument_to_python, unname(arguments), keys)
  named <- structure(values[nzchar(keys)], names = keys[nzchar(keys)])
  answered(calls$call(to_python(owner), name, values[!nzchar(keys)], named))
}

answered <- function(answer) {
  force(answer)
  # R would cut a list of problems off at 1000 characters.
  old <- options(warning.length = 8170)
  on.exit(options(old))
  for (note in answer$warnings) warn(note)
  if (!is.null(answer$error)) refuse(answer$error)
  from_python(answer$value)
}

refuse <- function(...) stop(errorCondition(paste0(...), class = "gmacs_input_error"))

warn <- function(note) {
  class <- c(if (startsWith(note, "NOT CONVERGED")) "gmacs_not_converged", "gmacs_warning")
  warning(warningCondition(note, class = class))
}
