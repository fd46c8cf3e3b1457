"""Array types, validation and atomic files: what every layer stands on."""
