# @package _global_
# Section 7 and Supplement H: 18 jobs of six settings each.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      prior: dirac,inv_chi2,two_point
      df: 2,4,8,16,32,64
