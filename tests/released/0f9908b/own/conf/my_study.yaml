defaults:
  - _self_
  - prior: inv_chi2
  - signal: all
  - ordering: all
  - methods: all
  - sweep: null
  - cluster: null

df: 6
n: 200
null_share: 0.9
alpha: 0.1
# One value or a list. A method that refers to it runs once for each value.
lower_quantile: [0, 0.01, 0.1]
replicates: 3
seed: 1

# These three never change a result.
out: results
# null: every core, or one under a launcher that runs jobs side by side.
n_jobs: 1
chunk_size: 100

hydra:
  job:
    name: epb-study
    chdir: false
  run:
    dir: ${out}/logs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: ${out}/logs/${now:%Y-%m-%d_%H-%M-%S-%f}
  callbacks:
    check_sweep:
      _target_: epb.experiments.study.CheckSweep
