"""Learners: each is a pure step from a state and data to the next state and its metrics."""
