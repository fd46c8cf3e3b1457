# Not in the paper: observations from a centred gamma distribution.
name: skewed
_target_: epb.experiments.noise.Skewed
skewness: 1
groups: 2
