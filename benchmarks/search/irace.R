# Runs irace with its defaults, once for each budget.
# Arguments: test, port, seed, instances, parallel, budgets.
library(irace)
stopifnot(packageVersion("irace") >= "4.4")
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[-1])
parameters <- readParameters("parameters.txt")

connect <- function() socketConnection("127.0.0.1", numbers[1], blocking = TRUE, open = "r+", timeout = 36000)
link <- connect()
tell <- function(to, ...) writeLines(paste(c(...), collapse = " "), to)
values <- function(configuration) sapply(configuration[parameters$names], as.character)
runner <- function(experiment, scenario) {
  own <- link
  if (numbers[4] > 1) {
    own <- connect()
    on.exit(close(own))
  }
  tell(own, "run", experiment$instance, experiment$seed, values(experiment$configuration))
  list(cost = as.numeric(readLines(own, 1)))
}

for (budget in numbers[-(1:4)]) {
  scenario <- list(
    targetRunner = runner, instances = seq_len(numbers[3]) - 1, maxExperiments = budget,
    seed = numbers[2], logFile = "", testType = arguments[1], parameters = parameters,
    configurationsFile = "start.txt", parallel = numbers[4]
  )
  # irace refuses a budget that is too small for the number of parameters.
  elites <- try(irace(scenario), silent = TRUE)
  if (!inherits(elites, "try-error")) {
    tell(link, "winner", budget, 0, values(elites[1, ]))
  } else if (!grepl("budget|enough|Insufficient", elites)) {
    stop(elites)
  }
}
close(link)
