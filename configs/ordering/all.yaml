defaults:
  - random
  - adversarial
