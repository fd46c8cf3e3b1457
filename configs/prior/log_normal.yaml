# Not in the paper.
name: log_normal
_target_: epb.experiments.extras.priors.LogNormal
sd: 1
