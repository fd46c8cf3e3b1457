"""The simulation study (`study.py`), the paper's figures and claims, and what goes beyond them.

A new built-in method goes into `methods.py` and a noise into `noise.py`, with a YAML in `configs/`.
"""
