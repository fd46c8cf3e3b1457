name: steps
_target_: mine.Steps
top: 4
