"""Parameter sweeps on a site's own noise records, after Dalgaard et al. (2012)."""
