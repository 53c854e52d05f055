"""What several queries share: how one is declared, the kinds of option, and small algorithms."""
