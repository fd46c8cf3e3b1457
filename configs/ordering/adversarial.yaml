adversarial:
  _target_: epb.simulate.AdversarialOrdering
