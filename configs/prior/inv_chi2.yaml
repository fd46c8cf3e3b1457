name: inv_chi2
_target_: epb.ScaledInvChi2
df: 6
s2: 1
