oracle:
  _target_: epb.experiments.methods.Oracle
