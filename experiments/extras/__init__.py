"""Experiments that go beyond the paper, with their figures: `make extras`."""
