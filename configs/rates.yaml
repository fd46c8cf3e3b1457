# How fast the NPMLE approaches the oracle as n grows.
defaults:
  - _self_
  - prior: two_point
  - signal: conjugate

# hierarchical: variances and means are drawn anew in each replicate. compound: they are fixed.
setting: hierarchical
n: [100, 300, 1000, 3000, 10000, 30000, 100000, 300000, 1000000]
df: 4
null_share: 0.9
alpha: 0.1
# P-values are capped here before they are compared, as in the theorems.
zeta: 0.9
# Each n gets as many replicates as fit in `units`, within these limits.
replicates: 400
min_replicates: 20
units: 10000000
seed: 1
out: results
n_jobs: null

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      prior: two_point,ladder
      setting: hierarchical,compound
  job:
    name: epb-rates
    chdir: false
  run:
    dir: ${out}/logs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: ${hydra.run.dir}
