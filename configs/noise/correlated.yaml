# Not in the paper: in each sample, consecutive units share a factor.
name: correlated
_target_: epb.experiments.noise.Correlated
correlation: 0.5
block_size: 100
