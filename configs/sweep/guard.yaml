# @package _global_
# `make guarantee`: the NPMLE and its guard with few units and signals, under priors that hurt.
defaults:
  - override /signal: conjugate
  - override /ordering: random
  - override /methods: [ttest, limma, npmle, guarded]

alpha: 0.05
replicates: 2000
chunk_size: 500
lower_quantile: 0.01
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      prior: inv_chi2,heavy_tail,log_normal,two_point,three_outliers
      n: 100,1000,10000
      df: 2,4,8,32
      null_share: 1,0.99,0.9
