# Runs irace for benchmarks/rival_tuners.py, which answers each RUN line with a cost.
# Arguments: the folder with parameters.txt and defaults.txt, instances, runs, seed.
suppressMessages(library(irace))
given <- commandArgs(trailingOnly = TRUE)
answers <- file("stdin", "r")
digits <- 12 # the default of 4 would round small values on a log scale to 0

say <- function(word, ...) {
  cat("\n", word, " ", paste(c(...), collapse = " "), "\n", sep = "")
  flush(stdout())
}
parameters <- readParameters(file.path(given[1], "parameters.txt"), digits = digits)
values <- function(configuration) vapply(configuration[parameters$names], as.character, "")

scenario <- defaultScenario(list(
  targetRunner = function(experiment, scenario) {
    say("RUN", experiment$instance, experiment$seed, values(experiment$configuration))
    list(cost = as.numeric(readLines(answers, n = 1)))
  },
  instances = as.character(seq_len(as.integer(given[2])) - 1),
  maxExperiments = as.integer(given[3]),
  seed = as.integer(given[4]),
  testType = "t-test",
  digits = digits,
  execDir = given[1],
  logFile = ""
))
if (file.exists(file.path(given[1], "defaults.txt"))) {
  scenario$configurationsFile <- file.path(given[1], "defaults.txt")
}
say("BEST", values(irace(scenario, parameters)[1, ]))
