"""From a sample sheet and a formula to a design matrix and contrasts. No feature is seen here."""
