"""What runs any experiment: jobs, replicates, workers and the store."""
