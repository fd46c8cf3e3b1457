"""The paper's figures, tables and claims: `python -m epb.experiments.paper`."""
