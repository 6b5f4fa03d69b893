# Runs irace with its defaults, once for each budget.
# Arguments: test, port, seed, instances, parallel, boundMax, budgets.
# With a boundMax above 0 it caps, costs are times, and the budgets are in solver time.
library(irace)
stopifnot(packageVersion("irace") >= "4.4")
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[-1])
parameters <- readParameters("parameters.txt")

link <- socketConnection("127.0.0.1", numbers[1], blocking = TRUE, open = "r+", timeout = 36000)
tell <- function(...) writeLines(paste(c(...), collapse = " "), link)
values <- function(configuration) sapply(configuration[parameters$names], as.character)
runner <- function(experiment, scenario) {
  tell("run", experiment$instance, experiment$seed, values(experiment$configuration))
  cost <- as.numeric(readLines(link, 1))
  if (numbers[5] == 0) return(list(cost = cost))
  list(cost = min(cost, experiment$bound), time = min(cost, experiment$bound))
}
# Announces a batch that irace would run in parallel, and then makes its runs one by one.
batch_runner <- function(experiments, exec_target_runner, scenario, target_runner) {
  tell("batch")
  readLines(link, 1)
  lapply(experiments, exec_target_runner, scenario = scenario, target_runner = target_runner)
}

for (budget in numbers[-(1:5)]) {
  scenario <- list(
    targetRunner = runner, instances = seq_len(numbers[3]) - 1, maxExperiments = budget,
    seed = numbers[2], logFile = "", testType = arguments[1], parameters = parameters,
    configurationsFile = "start.txt", parallel = numbers[4]
  )
  if (numbers[4] > 1) scenario$targetRunnerParallel <- batch_runner
  if (numbers[5] > 0) {
    capping <- list(maxExperiments = 0, maxTime = budget, capping = TRUE, boundMax = numbers[5], boundDigits = 2)
    scenario <- modifyList(scenario, capping)
  }
  # irace refuses a budget that is too small for the number of parameters.
  elites <- try(irace(scenario), silent = TRUE)
  if (!inherits(elites, "try-error")) {
    tell("winner", budget, values(elites[1, ]))
  } else if (!grepl("budget|enough|Insufficient", elites)) {
    stop(elites)
  }
}
close(link)
