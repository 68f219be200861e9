"""Panels of a sounding's results, each drawn onto axes that the caller provides."""
