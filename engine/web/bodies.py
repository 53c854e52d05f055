"""The bodies of the API's requests. Ids and times are text, because JavaScript rounds large integers."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

LARGEST_GROUP = 100


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class OnGraph(Body):
    graph: str


class Describe(OnGraph):
    zone: str = "UTC"


class Lookup(OnGraph):
    text: Annotated[str, Field(max_length=1000)] = ""


class Plan(OnGraph):
    """A group query, as the planner's controls put it."""

    initiator: str
    size: Annotated[int, Field(ge=1, le=LARGEST_GROUP)]
    radius: Annotated[int, Field(ge=1, le=2**20)] = 2
    strangers: Annotated[int, Field(ge=0, le=LARGEST_GROUP)] = 1
    duration: str | None = None
    within: str | None = None
    include: Annotated[list[str], Field(max_length=LARGEST_GROUP)] = []
    exclude: Annotated[list[str], Field(max_length=1000)] = []


class Ask(Body):
    plan: Plan
    seconds: Annotated[float, Field(gt=0, le=60)] = 10
    zone: str = "UTC"


class Copy(Body):
    plan: Plan
    rank: Annotated[int, Field(ge=1, le=100)] = 1


class Chosen(Body):
    """The group that is on the screen."""

    plan: Plan
    members: Annotated[list[str], Field(min_length=1, max_length=LARGEST_GROUP)]


class Writing(Body):
    property: str
    overwrite: bool = False


class SaveGroup(Chosen, Writing):
    pass


class Where(Body):
    """A part of the graph. `nodes` and `edges` have a test on each line."""

    nodes: str = ""
    edges: str = ""
    between: str = ""
    isolated: bool = True


class Run(OnGraph):
    query: str
    options: dict[str, str] = {}
    where: Where = Where()


class OnResult(Body):
    result: str


class SaveResult(OnResult, Writing):
    dates: bool = False
