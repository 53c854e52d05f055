"""Classifiers that the peers of a network learn together."""

from coterie.queries.peers.query import classify_peers
from coterie.queries.peers.result import PeerClassifiers

__all__ = ["PeerClassifiers", "classify_peers"]
