dirac:
  _target_: epb.simulate.GaussianSignal
  mean: 4
