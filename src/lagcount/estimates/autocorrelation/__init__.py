"""How are the values correlated? R and ρ with their intervals, tails, timescales and entropy."""
