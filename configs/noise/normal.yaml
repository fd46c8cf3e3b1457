name: normal
_target_: epb.experiments.noise.Normal
