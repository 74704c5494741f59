"""What Duration and Unknown history share: covariates, reference groups and the forest plot."""
