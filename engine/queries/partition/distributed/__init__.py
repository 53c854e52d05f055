"""Linear embedding on a cluster. The workers hold the edges, and the client holds the line."""
