# Not in the paper: observations with heavy tails.
name: student
_target_: epb.experiments.noise.Student
tail_df: 5
groups: 2
