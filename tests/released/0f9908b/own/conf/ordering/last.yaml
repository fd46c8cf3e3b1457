last:
  _target_: mine.Last
