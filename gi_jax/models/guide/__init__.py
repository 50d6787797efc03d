"""The guide: a tagger and a parser that other languages have taught, and what they read."""
