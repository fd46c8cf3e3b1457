ttest:
  _target_: epb.experiments.methods.TTest
