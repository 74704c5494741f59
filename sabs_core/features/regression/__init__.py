"""What Duration and Unknown history share: covariates, reference groups, and hazard ratios as told."""
