# Error rates on real replicates; see experiments/extras/replicates.py.
defaults:
  - _self_

# yeast, pickrell: mock groups. snf2: wild type against the knockout. ups1: neighbouring doses.
comparisons: [yeast, pickrell, snf2, ups1]
sizes: [2, 3, 5]
# Splits of each pool and size. snf2 gets a fifth as many.
replicates: 500
shifted_share: 0.05
# The variance of a shift, as a multiple of that of the gene's estimate.
relative_variance: 16
alpha: 0.05
seed: 1
out: results
n_jobs: null

data:
  cache: data
  url: https://raw.githubusercontent.com
  files:
    wild_type:
      path: bartongroup/profDGE48/5ff79149b1eb06629f6dea059c586ebd34086106/Preprocessed_data/WT_countdata.tar.gz
      checksum: sha256:11b33cf3fb8bd9b7c229c81ec00f3ab502f61a1715d0f59821b9bc7a7eb625ac
    knockout:
      path: bartongroup/profDGE48/5ff79149b1eb06629f6dea059c586ebd34086106/Preprocessed_data/Snf2_countdata.tar.gz
      checksum: sha256:8cafcaa7052a760cbec9196605f1e588c58c76f772db064ace599c0bf07d727a
    excluded:
      path: bartongroup/profDGE48/5ff79149b1eb06629f6dea059c586ebd34086106/Bad_replicate_identification/exclude.lst
      checksum: sha256:57d5e5a7512388b7df2255095b0cb0938438658256262e29b60cd12056214a5e
    yoruba_counts:
      path: john-mulvey/pylimma/019b4f323e38f15e0e8c4e6996e793113f0dba0f/data/yoruba_counts.csv.gz
      checksum: sha256:2ae5662ab6df46fd02967125c400b422108390b3aa0a5ed7e085f9621c779a9f
    yoruba_targets:
      path: john-mulvey/pylimma/019b4f323e38f15e0e8c4e6996e793113f0dba0f/data/yoruba_targets.csv
      checksum: sha256:99ee65656e7ee14d4e7d497d58057b9635d49f7100b27bf00fb6a543f9ca1abc
    dendritic_counts:
      path: jdblischak/tb-suscept/725a23f2f12337af5ec7a5a4fec9678a5151f7f7/data/counts.txt
      checksum: sha256:4983542f38613e70677e4be6db188bf3dbed7a266682465b2859f6f089092c59
    dendritic_samples:
      path: jdblischak/tb-suscept/725a23f2f12337af5ec7a5a4fec9678a5151f7f7/data/experiment-info.txt
      checksum: sha256:860fd6dacf132d958d4f367cb66bc5de02ee5bc5818242cdc44f2204c5c90ad6
    spike_in:
      path: cran/wrProteo/b8a398d002a200db3252983300246167a2d47f23/inst/extdata/proteinGroups.txt.gz
      checksum: sha256:33c0bcd1ceaf3819d472cda4c2c34ba18dbade5a8ff2b7d5eb24b5cc5ed2a359

hydra:
  job:
    name: epb-replicates
    chdir: false
  run:
    dir: ${out}/logs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: ${hydra.run.dir}
