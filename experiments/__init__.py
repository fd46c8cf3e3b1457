"""The simulation study, and the figures and claims of the paper."""
