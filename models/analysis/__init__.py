"""What analysts do with a fitted VAR, written once for all of them."""
