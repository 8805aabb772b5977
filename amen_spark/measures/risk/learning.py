"""From the labelled rows' sums to a function that gives every row its risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from amen_spark.graph.flow_names import MEAN, OWN
from amen_spark.measures.applying import FittedMeasures, own_sums
from amen_spark.measures.risk.features import Evidence, Feature
from amen_spark.measures.risk.flows import FLOWS, steady
from amen_spark.measures.risk.model import Model, fit_model, held_out_risk, roc_auc

RISK = "risk"
COLUMNS = {RISK: "double", "risk_reason": "string"}
# The reason of a row that has been reviewed, by whether it is a fraud.
REVIEWED = {True: "reviewed: fraud", False: "reviewed: fine"}
LEAST_TO_TRUST = 10
_SUSPICIOUS_AUC, _SUSPICIOUS_FALL, _MOST_SUSPECTS = 0.97, 0.2, 3


@dataclass(frozen=True)
class Validation:
    """ROC AUC over the labelled rows, each scored unseen, beside the best single measure's.

    ``rests_on`` is the feature that counts most. If the AUC is suspiciously high, and far lower
    without a few attributes, those are ``too_good_by``. ``others`` were reviewed, and those that
    are ``assumed_fine`` were drawn at random.
    """

    frauds: int
    others: int
    auc: float | None
    best_measure: str
    best_auc: float
    rests_on: str = ""
    too_good_by: Sequence[str] = ()
    auc_without: float | None = None
    assumed_fine: int = 0

    @property
    def warnings(self) -> list[str]:
        text = (
            f"{self.frauds:,} frauds and {self.others:,} others are too few labels to trust risk "
            f"or its AUC. Review until there are {LEAST_TO_TRUST} of each, and better 20."
        )
        return [text] if min(self.frauds, self.others) < LEAST_TO_TRUST else []


@dataclass(frozen=True)
class Featurizer:
    """``labelled`` has ``is_fraud``, ``is_reviewed`` and ``fold``, by the ``id`` as text."""

    evidence: Evidence
    measures: FittedMeasures
    labelled: pd.DataFrame

    def __call__(self, table: pd.DataFrame) -> tuple[pd.DataFrame, dict[Feature, np.ndarray]]:
        """The measures and the features, from a plan's rows with their ``id``."""
        scores = self.measures(table)
        sums = own_sums(self.evidence.sums(), self.measures.needs, table)
        fold = self.labelled["fold"].reindex(table["id"], fill_value=-1).to_numpy()
        with_normality = scores.assign(normality=table["normality"].to_numpy(float))
        # A measure that is asked for only to be stored must not change the risk.
        extra = [n for m in self.measures.measures if not m.in_all for n in m.columns]
        features = self.evidence.features(sums, with_normality.drop(columns=extra), fold)
        for start, whose in ((OWN, ""), (MEAN, "members' ")):
            for name, flow in FLOWS.items():
                if start + name in table:
                    values = steady(table[start + name], flow.group)
                    features[Feature(flow.group, whose + flow.words, column=start + name)] = values
        return with_normality, features


@dataclass(frozen=True)
class Risk:
    featurize: Featurizer
    model: Model
    held_out: pd.Series
    validation: Validation

    def __call__(self, table: pd.DataFrame) -> pd.DataFrame:
        """The measures' columns, and then risk's."""
        scores, features = self.featurize(table)
        risk, parts, x = self.model.predict(np.column_stack(list(features.values())))
        words = np.array([feature.words for feature in features], object)
        rows, leading = (
            np.arange(len(x))[:, None],
            np.argsort(-np.round(parts, 9), axis=1, kind="stable")[:, :2],
        )
        told = np.where(x[rows, leading] > 0, "high ", "low ").astype(object) + words[leading]
        reason = pd.Series(told[:, 0] + ", " + told[:, 1], table["id"].to_numpy())
        labelled = self.featurize.labelled
        verdict = labelled.loc[labelled["is_reviewed"], "is_fraud"].map(REVIEWED)
        # A labelled row's own fit would flatter it.
        unseen = self.held_out.reindex(table["id"]).to_numpy(float)
        return scores.drop(columns="normality").assign(
            risk=np.where(np.isnan(unseen), risk, unseen),
            risk_reason=verdict.reindex(reason.index)
            .combine_first(reason)
            .reindex(reason.index)
            .to_numpy(),
        )


def learn(featurize: Featurizer, labelled_rows: pd.DataFrame) -> Risk:
    labelled = featurize.labelled
    scores, features = featurize(labelled_rows.set_index("id").loc[labelled.index].reset_index())
    table, is_fraud = np.column_stack(list(features.values())), labelled["is_fraud"].to_numpy(bool)
    unseen = held_out_risk(table, is_fraud, labelled["fold"].to_numpy())
    singles = {
        f"{name}:{end}": roc_auc(sign * np.round(values.to_numpy(float), 9), is_fraud)
        for name, values in scores.select_dtypes("number").items()
        for end, sign in (("high", 1), ("low", -1))
    }
    best = max(singles, key=singles.__getitem__)
    auc = None if unseen is None else roc_auc(unseen, is_fraud)
    frauds, assumed = int(is_fraud.sum()), int((~labelled["is_reviewed"]).sum())
    others = len(is_fraud) - frauds - assumed
    validation = Validation(frauds, others, auc, best, singles[best], assumed_fine=assumed)
    model = fit_model(table, is_fraud)
    weight = np.round(np.abs(model.predict(table)[1]).sum(axis=0), 6)
    leading = [list(features)[place] for place in np.argsort(-weight, kind="stable")]
    validation = replace(validation, rests_on=leading[0].words)
    are_enough = min(frauds, others + assumed) >= LEAST_TO_TRUST
    if auc and auc >= _SUSPICIOUS_AUC and are_enough and leading[0].attribute:
        names = list(dict.fromkeys(f.attribute for f in leading if f.attribute))
        for count in range(1, min(len(names), _MOST_SUSPECTS) + 1):
            rest = table[:, [f.attribute not in names[:count] for f in features]]
            without = held_out_risk(rest, is_fraud, labelled["fold"].to_numpy())
            assert without is not None
            if (lower := roc_auc(without, is_fraud)) <= auc - _SUSPICIOUS_FALL:
                validation = replace(validation, too_good_by=names[:count], auc_without=lower)
                break
    held_out = pd.Series(np.nan if unseen is None else unseen, labelled.index)
    return Risk(featurize, model, held_out, validation)
