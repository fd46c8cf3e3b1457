defaults:
  - conjugate
  - normal
  - dirac
