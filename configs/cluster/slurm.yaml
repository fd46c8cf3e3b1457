# @package _global_
# One array task for each job. A task that reaches its time limit is requeued and resumes.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  mode: MULTIRUN
  launcher:
    cpus_per_task: 2
    mem_gb: 2
    timeout_min: 60
    max_num_timeout: 20
    signal_delay_s: 60
    array_parallelism: 64
