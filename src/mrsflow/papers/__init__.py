"""The three papers' experiments: parameter sweeps, and their figures redrawn."""
