"""What the command line tells about a run, on the terminal and as a page."""

from epb.report.findings import Findings, describe_prior, top_hits

__all__ = ["Findings", "describe_prior", "top_hits"]
