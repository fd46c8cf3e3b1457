# @package _global_
# Where the guarantee thins out: few units, few degrees of freedom, few or no signals.
# `make guarantee` does not run this, but sweep=guard.
defaults:
  - override /signal: conjugate
  - override /ordering: random
  - override /methods: [ttest, limma, npmle, oracle]

alpha: 0.05
replicates: 4000
lower_quantile: 0.01
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      n: 100,1000,10000
      df: 2,4,8
      null_share: 1,0.999,0.99,0.9
