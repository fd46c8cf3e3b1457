# Not in the paper: every variance is 1, but for three that a fit can easily overlook.
name: three_outliers
_target_: epb.experiments.extras.priors.FewOutliers
n: ${n}
count: 3
s2: 20
