"""The VAR with drifting parameters and stochastic volatility."""
