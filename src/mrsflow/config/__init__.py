"""The config: its definition, its checks, and the files that are generated from it."""
