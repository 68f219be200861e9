"""What a run leaves: a sounding's table and datasets, and the exports."""
