scaled:
  _target_: mine.Scaled
