"""From a matrix of features by samples to the summaries that the method tests."""
