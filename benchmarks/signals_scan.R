# Seconds for surveillance::farringtonFlexible to check the last week of every column, then its thresholds.
suppressMessages(library(surveillance))
arguments <- commandArgs(TRUE)
counts <- as.matrix(read.csv(arguments[1], header = FALSE))
series <- sts(counts, epoch = as.Date(arguments[2]) + 7 * (seq_len(nrow(counts)) - 1))
control <- list(range = nrow(counts), b = 5, w = 3, noPeriods = 10, reweight = TRUE, weightsThreshold = 2.58,
                pastWeeksNotIncluded = 26, trend = TRUE, pThresholdTrend = 1, thresholdMethod = "nbPlugin",
                limit54 = c(5, 4), alpha = 0.01, glmWarnings = FALSE)
seconds <- Inf
for (run in 1:2) seconds <- min(seconds, system.time(found <- farringtonFlexible(series, control))[["elapsed"]])
cat(seconds, ifelse(is.na(upperbound(found)), "nan", upperbound(found)))
