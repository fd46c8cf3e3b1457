limma:
  _target_: epb.experiments.methods.Limma
