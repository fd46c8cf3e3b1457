random:
  _target_: epb.simulate.RandomOrdering
