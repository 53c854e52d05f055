"""The types that queries, the store and the front ends share: snapshots going in, and results coming out."""
