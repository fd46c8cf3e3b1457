"""From values and a design to the summaries (Z, S², ν) of each contrast."""
