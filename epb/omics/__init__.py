"""The analysts' part: from files, a sample sheet and a design to (Z, S², ν), and on to a report.

The method and the study need none of it. Its public names are in `epb` itself.
"""
