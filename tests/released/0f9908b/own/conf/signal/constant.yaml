constant:
  _target_: mine.Constant
