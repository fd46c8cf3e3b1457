# Not in the paper: variances without a finite variance of their own.
name: heavy_tail
_target_: epb.ScaledInvChi2
df: 3
s2: 1
