"""The bodies of the API's requests. Ids and times are text, because JavaScript rounds large integers."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from coterie.procedures import offered
from coterie.web.forms import READ_FIELDS, RUNNABLE, VIEW_FIELDS

LARGEST_GROUP = 100
MOST_ROWS = 1000

Text = Annotated[str, Field(max_length=1000)]
Members = Annotated[list[str], Field(min_length=1, max_length=LARGEST_GROUP)]


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    def form_fields(self) -> Collection[str]:
        """The options that the user can set where this request came from."""
        return ()


class OnJob(Body):
    job: str


class OnGraph(Body):
    graph: str


class Describe(OnGraph):
    zone: str = "UTC"


class Lookup(OnGraph):
    text: Text = ""
    ids: list[str] | None = None  # in the place of a search


class OnProperty(OnGraph):
    property: str | None = None


class Rule(Body):
    """With no value, it holds for each value of the property."""

    bound: Literal["at_least", "at_most"]
    count: Annotated[int, Field(ge=0, le=LARGEST_GROUP)]
    property: Text
    value: Text | None = None


class Plan(OnGraph):
    """A group query, as the planner's controls put it."""

    initiator: str | None  # None asks for the best host
    size: Annotated[int, Field(ge=1, le=LARGEST_GROUP)]
    radius: Annotated[int, Field(ge=1, le=2**20)] = 2
    strangers: Annotated[int, Field(ge=0, le=LARGEST_GROUP)] = 1
    duration: str | None = None
    within: str | None = None
    include: Annotated[list[str], Field(max_length=LARGEST_GROUP)] = []
    exclude: Annotated[list[str], Field(max_length=1000)] = []
    rules: Annotated[list[Rule], Field(max_length=LARGEST_GROUP)] = []


class OnPlan(Body):
    plan: Plan

    def form_fields(self) -> Collection[str]:
        return {*Plan.model_fields, "at_least", "at_most"}


class Ask(OnPlan):
    seconds: Annotated[float, Field(gt=0, le=60)] = 10
    zone: str = "UTC"
    members: Members | None = None  # a group to show, if it still answers the plan


class AskWhyNot(OnPlan):
    person: str


class Seat(OnPlan):
    everyone: bool = False  # and not only those within the radius
    zone: str = "UTC"


class Copy(OnPlan):
    rank: Annotated[int, Field(ge=1, le=100)] = 1


class Chosen(OnPlan):
    """The group that is on the screen."""

    members: Members


class Writing(Body):
    property: str
    overwrite: bool = False
    replace: bool = True  # an earlier result of that name

    def form_fields(self) -> Collection[str]:
        return "property", "dates"


class SaveGroup(Writing, Chosen):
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

    def form_fields(self) -> Collection[str]:
        options = offered(RUNNABLE[self.query]) if self.query in RUNNABLE else ()
        return {*options, "where.nodes", "where.edges", "where.between", "between"}


class OnResult(Body):
    result: str


class Selection(OnResult):
    """The rows of a result that a search finds, in the order of a column."""

    search: Text = ""
    sort: str | None = None
    descending: bool = False


class Page(Selection):
    offset: Annotated[int, Field(ge=0, lt=2**53)] = 0
    limit: Annotated[int, Field(ge=1, le=MOST_ROWS)] = 50


class Download(Selection):
    format: Literal["csv", "tsv", "json", "parquet"] = "csv"


class SaveResult(Writing, OnResult):
    dates: bool = False


class Adding(Body):
    replace: bool = False  # a graph or view of that name


class AddDemo(Adding):
    zone: str


class Reading(Body):
    upload: str
    options: dict[str, str] = {}

    def form_fields(self) -> Collection[str]:
        return {"name", *READ_FIELDS}


class AddUpload(Reading, Adding):
    name: str


class AddView(Adding):
    name: str
    options: dict[str, str]

    def form_fields(self) -> Collection[str]:
        return {"name", *VIEW_FIELDS}
