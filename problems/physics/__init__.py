"""The physics of a train: the formulary, and what is computed from it along a route."""
