conjugate:
  _target_: epb.simulate.GaussianSignal
  relative_variance: 16
