"""Sentences, their files, and the integer arrays that models read. Nothing here imports JAX."""
