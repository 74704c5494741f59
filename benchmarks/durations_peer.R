# Prints the seconds that coxph needs for the CM (no frailty), then its coefficients.
library(survival)
episodes <- read.csv(commandArgs(trailingOnly = TRUE)[1], stringsAsFactors = TRUE)
formula <- Surv(days, returned) ~ sex + age + region + sector + regime + entity + strata(pmin(order, 5))
seconds <- system.time(fit <- coxph(formula, episodes))[["elapsed"]]
cat(seconds, format(coef(fit), digits = 10))
