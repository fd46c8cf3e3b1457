# Not in the paper, and so not in `all`: the NPMLE with our guard for few discoveries.
guarded:
  _target_: epb.experiments.methods.Guarded
  lower_quantile: ${lower_quantile}
  grid_size: 300
