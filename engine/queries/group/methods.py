"""Chooses the search that answers a question."""

import math

from coterie.model.snapshot import Snapshot
from coterie.queries.group.hosts import SearchOverHosts
from coterie.queries.group.paper import PaperSearch
from coterie.queries.group.search import Question, Search


def search_for(snapshot: Snapshot, question: Question, deadline: float = math.inf) -> Search:
    if question.method == "paper":
        return PaperSearch(snapshot, question, deadline)
    return (SearchOverHosts if question.initiator is None else Search)(snapshot, question, deadline)
