"""The flows of a neighborhood as features of risk."""

from typing import NamedTuple

import numpy as np
import pandas as pd

DIRECTION, AMOUNTS, TIME = FLOW_GROUPS = ("direction", "amounts", "time")


class Flow(NamedTuple):
    group: str
    words: str


FLOWS = {
    "payers": Flow(DIRECTION, "number of payers"),
    "payees": Flow(DIRECTION, "number of payees"),
    "transfers_in": Flow(DIRECTION, "number of transfers in"),
    "transfers_out": Flow(DIRECTION, "number of transfers out"),
    "transfers_within": Flow(DIRECTION, "number of transfers among its members"),
    "reciprocity": Flow(DIRECTION, "share of partners who both pay and are paid"),
    "one_off": Flow(DIRECTION, "share of partners with a single transfer"),
    "fewest": Flow(DIRECTION, "fewest transfers with a partner"),
    "cycles": Flow(DIRECTION, "number of cycles of three"),
    "received": Flow(AMOUNTS, "sum received"),
    "sent": Flow(AMOUNTS, "sum sent"),
    "within": Flow(AMOUNTS, "sum moved among its members"),
    "balance": Flow(AMOUNTS, "excess of what is received"),
    "least_link": Flow(AMOUNTS, "smallest sum with a partner"),
    "smallest": Flow(AMOUNTS, "smallest amount"),
    "top_payer": Flow(AMOUNTS, "largest payer's share"),
    "top_payee": Flow(AMOUNTS, "largest payee's share"),
    **{
        f"{place}_{way}": Flow(AMOUNTS, f"{words} {verb}")
        for place, words in (
            ("low", "small amounts"),
            ("median", "usual amount"),
            ("high", "large amounts"),
        )
        for way, verb in (("in", "received"), ("out", "sent"))
    },
    "lifetime": Flow(TIME, "lifetime"),
    "briefest_link": Flow(TIME, "briefest dealings with a partner"),
    "usual_gap": Flow(TIME, "usual gap between transfers"),
    "longest_gap": Flow(TIME, "longest gap between transfers"),
    "bursts": Flow(TIME, "share of transfers in bursts"),
    "start_apart": Flow(TIME, "time between its start and its partners'"),
    "start_nearest": Flow(TIME, "time between its start and the nearest partner's"),
    "sent_on": Flow(TIME, "payments soon after receipts"),
}


def steady(values: pd.Series, group: str) -> np.ndarray:
    """Without the last digits, which depend on the unit and on the order of a sum."""
    numbers = np.nan_to_num(values.to_numpy(float))
    if group != AMOUNTS:
        return np.round(numbers, 9)
    scale = 10.0 ** np.floor(np.log10(np.maximum(np.abs(numbers), 1e-300)))
    return np.round(numbers / scale, 9) * scale
