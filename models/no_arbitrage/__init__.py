"""Yield-curve models built on the Joslin-Singleton-Zhu canonical form."""
