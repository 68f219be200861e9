"""What several stages use: the spike detector, and the diagnostics after each stage."""
