"""The methods: each is a frozen config, with a function from a corpus to a parser."""
