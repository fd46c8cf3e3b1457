name: saved
_target_: epb.load_prior
path: saved.json
