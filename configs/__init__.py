"""Hydra configuration of the simulation study."""
