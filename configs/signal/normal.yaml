normal:
  _target_: epb.simulate.GaussianSignal
  variance: 16
