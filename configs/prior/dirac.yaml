name: dirac
_target_: epb.PointMass
s2: 1
