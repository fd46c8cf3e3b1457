# Not in the paper: each unit has its own degrees of freedom, with mean df.
name: uneven
_target_: epb.experiments.noise.Uneven
