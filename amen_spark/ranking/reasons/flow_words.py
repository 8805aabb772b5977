"""What an analyst would say of an account that has more of a flow than others, or less."""


def _either(text: str, more: str = "more", less: str = "fewer") -> tuple[str, str]:
    return text.format(more), text.format(less)


COMPARED = {
    "payers": _either("had {} payers"),
    "payees": _either("paid {} accounts"),
    "transfers_in": _either("received {} transfers"),
    "transfers_out": _either("sent {} transfers"),
    "transfers_within": _either("had {} transfers among its members"),
    "reciprocity": _either(
        "had money go both ways with a {} share of partners", "larger", "smaller"
    ),
    "one_off": (
        "dealt just once with a larger share of partners",
        "dealt again and again with a larger share of partners",
    ),
    "fewest": _either("dealt {} often with the rarest partner", less="less"),
    "cycles": _either("took part in {} cycles of three"),
    "received": _either("received {} money", less="less"),
    "sent": _either("sent {} money", less="less"),
    "within": _either("moved {} money among its members", less="less"),
    "balance": _either("had {} of the money coming in, rather than going out,", less="less"),
    "least_link": _either("moved {} money with the smallest partner", less="less"),
    "smallest": _either("had a {} smallest transfer", "higher", "lower"),
    "top_payer": _either("relied {} on one payer", less="less"),
    "top_payee": _either("sent a {} share to one payee", "larger", "smaller"),
    **{
        f"{place}_{way}": _either(f"{verb} {{}} amounts{when}", "higher", "lower")
        for place, when in (
            ("low", ", at the low end,"),
            ("median", ", as a rule,"),
            ("high", ", at the high end,"),
        )
        for way, verb in (("in", "received"), ("out", "sent"))
    },
    "lifetime": _either("stayed active for a {} time", "longer", "shorter"),
    "briefest_link": _either("kept the briefest partner for a {} time", "longer", "shorter"),
    "usual_gap": _either("usually waited {} between transfers", "longer", "less"),
    "longest_gap": _either("had a {} longest pause", "longer", "shorter"),
    "bursts": _either("made a {} share of transfers in quick succession", "larger", "smaller"),
    "start_apart": _either("began {} in time to the partners", "less close", "closer"),
    "start_nearest": _either("began {} in time to one partner", "less close", "closer"),
    "sent_on": _either("paid out {} soon after being paid, for the money received,", less="less"),
}
