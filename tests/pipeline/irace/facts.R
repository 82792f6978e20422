# What the real irace does with a scenario. Usage: facts.R SCENARIO FOLDER
# It writes sampled.tsv, runs the first few of those on every instance, and judges ours.tsv.
library(irace)
arguments <- commandArgs(TRUE)
in_folder <- function(name) file.path(arguments[2], name)
setwd(dirname(arguments[1]))
scenario <- checkScenario(readScenario(arguments[1]))
parameters <- readParameters(scenario$parameterFile, digits = scenario$digits)

set.seed(1)
sampled <- irace:::sampleUniform(parameters, 150, scenario$digits, scenario$forbiddenExps)
write.table(sampled[parameters$names], in_folder("sampled.tsv"), sep = "\t", quote = FALSE,
            row.names = FALSE)
scenario$testInstances <- unname(c(scenario$instances, scenario$testInstances))
scenario$logFile <- ""
invisible(testConfigurations(cbind(.ID. = 1:12, sampled[1:12, ]), scenario, parameters))

numeric <- parameters$types %in% c("i", "r")
ours <- read.table(in_folder("ours.tsv"), header = TRUE, sep = "\t", quote = "", check.names = FALSE,
                   colClasses = ifelse(numeric, "numeric", "character"))
stopifnot(nrow(irace:::checkForbidden(ours, scenario$forbiddenExps)) == nrow(ours))
for (row in split(ours, seq_len(nrow(ours)))) for (name in parameters$names) {
  value <- row[[name]]
  active <- irace:::conditionsSatisfied(parameters, row, name)
  domain <- if (active) irace:::getDependentBound(parameters, name, row) else NA
  valid <- if (anyNA(domain)) is.na(value) else switch(parameters$types[[name]],
    i = value %in% domain[1]:domain[2],
    r = value >= domain[1] && value <= domain[2] && value == round(value, scenario$digits),
    value %in% domain)
  if (!isTRUE(valid)) stop(name, " is wrong in ", paste(names(row), row, collapse = ", "))
}
