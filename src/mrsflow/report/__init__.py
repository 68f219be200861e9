"""The pages that users open, and the plots on them."""
