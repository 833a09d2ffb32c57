"""VARs in the change of a short rate and a spread."""
