"""The `gi-jax` command. Each module holds one command's flags and calls a public function."""
