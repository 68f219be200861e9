"""What the workflow needs to know before any job, and what its jobs do. No Snakemake here."""
