"""From cells to their meaning: sample sheets, matrices, summaries and what tools write."""
