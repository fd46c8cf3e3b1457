name: two_point
_target_: epb.DiscretePrior
support: [1, 10]
weights: [0.5, 0.5]
