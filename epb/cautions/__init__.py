"""What a reader of the discoveries should be told, and when a result must not be given at all."""
