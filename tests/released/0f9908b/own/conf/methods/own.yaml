pooled:
  _target_: mine.Pooled
  adjust: storey
named:
  _target_: mine.Named
  method: guarded
widened:
  _target_: mine.Widened
  lower_quantile: ${lower_quantile}
  grid_size: 40
informed:
  _target_: mine.informed
  _partial_: true
  weight: 5
