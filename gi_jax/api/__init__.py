"""The functions behind the commands, and the `Model` that users hold."""
