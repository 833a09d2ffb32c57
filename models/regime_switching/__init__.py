"""The regime-switching models of Hamilton (1988)."""
