"""Vista Clara's GMR: raw folders, and the vendor's stacked export."""
