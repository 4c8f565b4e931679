"""What is added to a computed value so that it is a bound, each with its derivation. None is a tuning number."""
