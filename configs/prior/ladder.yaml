# Not in the paper: a spread-out prior with the bounded support that its theorems assume.
name: ladder
_target_: epb.DiscretePrior
support: [0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8]
