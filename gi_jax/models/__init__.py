"""Models: each turns its parameters into log-scores for a chart."""
