"""Rank a prepared graph as it was asked. The command and ``amen.rank`` both come here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame

from amen_spark.errors import InputError, require_choice
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.registry import select
from amen_spark.measures.risk.learning import RISK
from amen_spark.plans.choice import PLANS
from amen_spark.ranking.criterion import UNASKED, Criterion
from amen_spark.ranking.findings import Page, TopRows, with_folding
from amen_spark.ranking.leakage import leak_warnings
from amen_spark.ranking.ordering import Ranking
from amen_spark.ranking.ranker import measures_for, rank_summed, sum_and_fit
from amen_spark.ranking.reasons.page import Reasons
from amen_spark.ranking.reviews import Labels, Reviews, reviews_of
from amen_spark.ranking.sums import Summed
from amen_spark.ranking.survey import Survey
from amen_spark.runtime.workspace import Workspace

SURVEY_PAGE = 20
FOR_LABELS = {"learning from labels": ["sklearn"]}


@dataclass(frozen=True)
class Request:
    """``findings`` is how many of them the table records. ``seed`` is the survey's."""

    scoring: Scoring
    measures: str | Sequence[str]
    rank_by: str
    plan: str
    findings: int | None
    survey: bool = False
    seed: int = 0

    def check(self, *, has_labels: bool) -> None:
        require_choice("plan", self.plan, PLANS)
        select(self.measures)
        Criterion.settle(self.rank_by, has_labels=has_labels)
        if not isinstance(self.seed, int) or self.seed < 0:
            raise InputError(f"seed must be a whole number of at least 0, not {self.seed!r}.")


@dataclass(frozen=True)
class Ranked:
    """``table`` is the result: the ranking, with any columns of findings."""

    table: DataFrame
    ranking: Ranking
    summed: Summed
    criterion: Criterion
    measures: list[str]
    page: Page
    reasons: Reasons
    reviews: Reviews | None


def rank_graph(
    graph: PreparedGraph,
    request: Request,
    labels: Labels | None,
    workspace: Workspace,
    warn: Callable[[str], None],
    *,
    for_report: bool = False,
) -> Ranked:
    reviews = (
        reviews_of(graph, labels, workspace, needs_frauds=not request.survey) if labels else None
    )
    for warning in reviews.warnings if reviews else ():
        warn(warning)
    classes = reviews.classes if reviews else set()
    learned_from = reviews if True in classes else None
    # A survey's labels may have no fraud yet, and then there is no risk to rank by.
    rank_by = UNASKED if request.rank_by == RISK and not learned_from else request.rank_by
    criterion = Criterion.settle(
        rank_by, has_labels=bool(learned_from), has_attributes=graph.counts.attributes > 0
    )
    measures = measures_for(select(request.measures), criterion)
    summed = sum_and_fit(
        *(graph, request.scoring, request.plan, workspace, measures, learned_from),
        with_signals=request.survey and len(classes) < 2,
        with_flows=True,
    )
    ranking = rank_summed(graph, summed, measures, criterion, workspace)
    if summed.risk and reviews:
        validation = summed.risk.validation
        for warning in (*validation.warnings, *leak_warnings(graph, reviews, validation)):
            warn(warning)
    # A report reads the ranks many times. Otherwise the top is found sooner without them.
    table = workspace.keep(ranking.table) if for_report else ranking.table
    rows = table if for_report else ranking.scored
    page: Page = TopRows(rows, criterion, graph)
    if request.survey:
        page = Survey(rows, summed, graph, reviews, request.seed)
    if request.findings is not None:
        table = with_folding(table, page.findings(request.findings))
    reasons = Reasons(ranking.scored, graph.are_egonets, graph, summed)
    return Ranked(table, ranking, summed, criterion, measures, page, reasons, reviews)
