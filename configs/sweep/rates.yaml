# @package _global_
# For python -m epb.experiments.rates, not for epb-study.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      prior: two_point,ladder
      setting: hierarchical,compound
