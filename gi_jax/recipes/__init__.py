"""Methods by name, and the functions behind the commands."""
