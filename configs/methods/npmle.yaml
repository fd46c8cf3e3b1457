npmle:
  _target_: epb.experiments.methods.NPMLE
  lower_quantile: ${lower_quantile}
  grid_size: 300
