oracle_storey:
  _target_: epb.experiments.methods.Oracle
  adjust: storey
