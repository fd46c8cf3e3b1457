defaults:
  - _self_
  - prior: inv_chi2
  - noise: normal
  - signal: all
  - ordering: all
  - methods: all
  - sweep: null
  - cluster: null

df: 4
n: 10000
null_share: 0.9
alpha: 0.1
# true: the variances, the means and the signals' places are drawn once for a job.
compound: false
# One value or a list. A method that refers to it runs once for each value.
lower_quantile: [0, 0.01, 0.1]
replicates: 3000
seed: 1

# These three never change a result.
out: results
# null: every core, or one under a launcher that runs jobs side by side.
n_jobs: null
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
  help:
    template: |
      epb-study: simulate, test and score; OUT gets summary.csv and figures.

        epb-study prior=two_point df=4 replicates=300 out=results
        epb-study -m prior=dirac,inv_chi2 df=2,4 signal=normal lower_quantile=0,0.1
        epb-study -m noise=normal,student compound=false,true prior=ladder replicates=300
        epb-study sweep=paper cluster=slurm
        epb-study --redraw results

      == Groups (group=option) ==

      $APP_CONFIG_GROUPS
      `make guarantee` runs sweep=guard; sweep=guarantee is a smaller one.

      == Settings (key=value) ==

      $CONFIG
