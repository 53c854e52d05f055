"""Completion by rules: their model, how it is learnt, and what it proposes and explains."""
