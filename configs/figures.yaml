# The figures, tables and claims; see the Makefile.
defaults:
  - _self_
  # Otherwise the PDF writer logs every font table.
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# Names such as figure5 or tableS1, or the groups paper and extras; also data and verify.
targets: [paper]
out: figures
results: results
# null: as many as the paper. Fewer mark every output as a preview.
replicates: null
seed: 1
n_jobs: -1
# Whether a missing data set is a failure.
strict: false

data:
  alpha: 0.05
  cache: data
  url: https://raw.githubusercontent.com/nignatiadis/empirical-partially-bayes-paper/8cc1ac61a22727817209a023ab087f74456113d5/data_analysis
  sets:
    methylation:
      title: Methylation (Zhang et al.)
      path: methylation/methylation_naive_vs_act.csv
      checksum: git-blob:6f4863c7483f7372e454d2f40f275d43e87a9d5c
      se_column: sigma_hat
      df: 4
    ibrutinib:
      title: Ibrutinib (Dietrich et al.)
      path: microarrays/microarray_ibrutinib.csv
      checksum: sha256:f8c37253e4ec343eca308d9daa727f64cc6638433ec81791472614cd82dc303d
      se_column: se_hat
      df: 11
    proteomics:
      title: Proteomics (Terkelsen et al.)
      path: proteomics/molecular_oncology_proteomics.csv
      checksum: sha256:9093143e27ec53b15c07d5350dac78013184c4b60256113691d69bc1eb826f12
      se_column: se_hat
      df: 28

hydra:
  job:
    name: epb-figures
    chdir: false
  output_subdir: null
  run:
    dir: ${results}/logs
