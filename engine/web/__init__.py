"""The page behind `coterie web`. It needs the `web` extra."""
