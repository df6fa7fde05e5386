# Makes many calls on slices of the same columns, and reports each as soon as it ends.
# This file is the only R source that the bridge evaluates: all else arrives as values.
function(packages, functions, options, fields, columns, first, size, chosen, seconds, report) {
  functions <- Map(getExportedValue, packages, functions)

  pick <- function(result, wanted) {
    if (length(wanted) == 0) return(as.list(unname(result)))
    if (is.data.frame(result)) result <- as.matrix(result)[, 1]
    lapply(wanted, function(name) result[[name]])
  }

  for (task in seq_along(chosen)) {
    j <- chosen[task]
    rows <- first[task] + seq_len(size[task])
    arguments <- c(lapply(columns, function(column) column[rows]), options[[j]])
    outcome <- tryCatch(
      {
        setTimeLimit(elapsed = seconds)
        result <- suppressWarnings(do.call(functions[[j]], arguments))
        setTimeLimit()
        list(pick(result, fields[[j]]), character())
      },
      error = function(condition) {
        setTimeLimit()
        list(list(), conditionMessage(condition))
      }
    )
    report(outcome[[1]], outcome[[2]])
  }
}
