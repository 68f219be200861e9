"""The three papers' figures and tables, redrawn from a run's own noise records."""
