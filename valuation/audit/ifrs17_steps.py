"""The steps of each IFRS 17 model in an auditor's words, with the standard's paragraphs."""

# By the name of a group's figure: what it is called, and how it comes about.
Step = dict[str, tuple[str, str]]

# fmt: off
CLOSING_BALANCES: Step = {
    "pv": ("Present value of future cash flows", "on today's curve"),
    "default": ("Reinsurer's expected non-performance", "deducted (63)"),
    "ra": ("Risk adjustment", ""),
    "csm": ("CSM", ""),
    "liability": ("Liability for remaining coverage", ""),
    "asset": ("Asset for remaining coverage", ""),
    "loss_component": ("  of which loss component", ""),
    "loss_recovery": ("  of which loss recovery", ""),
    "acquisition_balance": ("Acquisition costs still to be recovered", ""),
    "accumulated_oci": ("Accumulated other comprehensive income", ""),
}
_OPENING: Step = {
    "pv0": ("Present value of future cash flows", ""),
    "ra0": ("Risk adjustment", ""),
    "csm0": ("CSM", ""),
}
_PAID: Step = {
    "expected_premiums": ("Expected premiums", ""),
    "premiums": ("Actual premiums", ""),
    "expected_acquisition": ("Expected acquisition costs", ""),
    "acquisition": ("Actual acquisition costs", ""),
    "expected_investment_components": ("Expected investment components", "(85)"),
    "investment_components": ("Actual investment components", ""),
    "expected_service": ("Expected claims and expenses", ""),
    "service": ("Actual claims and expenses", ""),
}
_RISK: Step = {
    "ra_exp": ("Risk adjustment expected to remain", "on opening assumptions"),
    "risk_release": ("Risk adjustment released", "the opening and new ones, less what was to remain"),
}
_ESTIMATES: Step = _RISK | {
    "pv_exp": ("Present value expected to remain", "on opening assumptions, locked in"),
    "pv_locked": ("Present value that does remain", "on closing assumptions, locked in"),
    "premium_experience": ("Premium experience for current service", "actual less expected premiums, times the share that claims and expenses take (B97)"),
}
_FOR_FUTURE = "in the two estimates, and in the payments that are not for current service (B96)"
_NEW: Step = {
    "pv_new": ("Present value at issue", ""),
    "ra_new": ("Risk adjustment at issue", ""),
}
_INTEREST: Step = {"interest": ("Locked-in interest for the period", "on 1")}
_UNITS: Step = {
    "units": ("Coverage units of the period", ""),
    "future_units": ("Future coverage units", ""),
    "csm_release": ("CSM released", "the adjusted CSM, times the period's share of all units (B119)"),
}


def _direct(period: dict[str, Step], change: str, finance: str) -> dict[str, Step]:
    return {
        "Opening balances": _OPENING | {
            "loss_component0": ("Loss component", ""),
            "acquisition_balance0": ("Acquisition costs still to be recovered", ""),
        },
        "Payments of the period": _PAID,
        "New contracts (38, 47)": _NEW | {
            "new_csm": ("Added to the CSM", "their gain, once any loss component is made good"),
            "new_loss": ("Added to the loss component", "their loss, once any CSM is used up"),
        },
        **period,
        "Changes that relate to future service (44, 45, 48)": {
            "future_service_change": ("Increase in the fulfilment cash flows", change),
            "csm_adjustment": ("Adjustment to the CSM", "as far as there is one"),
            "loss_change": ("Loss, or its reversal", "the rest"),
        },
        "Release": _UNITS | {
            "acquisition_recovery": ("Acquisition costs recovered", "the same share of those paid (B125)"),
        },
        "Results": {
            "revenue": ("Insurance revenue", "expected claims and expenses, premium experience, both releases and the recovery, less the loss component's share"),
            "service_expenses": ("Insurance service expenses", "actual claims and expenses, losses and the recovery, less the loss component's share"),
            "finance": ("Insurance finance expenses", finance),
            "oci": ("  of which other comprehensive income", "(88)"),
        },
    }


_LOSS_SHARE: Step = {
    "base0": ("Claims, expenses and risk still to come at opening", "present value"),
    "base_new": ("The same for new contracts", ""),
    "loss_allocation": ("Loss component's share of the release", "in the ratio that it bears to those; and any of it that no coverage is left for"),
}
_GENERAL = _direct(
    {
        "Estimates": _ESTIMATES,
        "Interest on the CSM (44)": _INTEREST | {
            "csm_interest": ("Interest accreted", "on the opening CSM, and on new contracts' since issue"),
        },
        "The loss component (50, 51)": _LOSS_SHARE | {
            "loss_interest": ("Its share of finance expenses", ""),
        },
    },
    change=_FOR_FUTURE,
    finance="interest on the CSM and on the present value, and the effect of the curve's change",
)
_VARIABLE_FEE = _direct(
    {
        "Estimates": _RISK | {"fund_return": ("Return on the funds", "from the ledger, before charges")},
        "The loss component (50, 51)": _LOSS_SHARE,
    },
    change="all that the payments and the funds' return do not explain (B111 to B114)",
    finance="the return on the funds (B111)",
)
_HELD: dict[str, Step] = {
    "Opening balances": _OPENING | {
        "default0": ("Reinsurer's expected non-performance", ""),
        "loss_recovery0": ("Loss recovery", ""),
    },
    "Payments of the period": {
        "expected_premiums": ("Expected premiums", "net of commission (86)"),
        **{name: _PAID[name] for name in ("premiums", "expected_investment_components", "investment_components")},
        "expected_service": ("Expected recoveries", ""),
        "service": ("Actual recoveries", ""),
    },
    "New cessions (65, 66A)": _NEW | {
        "default_new": ("Non-performance at issue", ""),
        "q_new": ("Share of their claims that is recovered", "(B119D)"),
        "new_recovery": ("Loss recovery recognised", "that share of the group's new loss"),
        "new_csm": ("Added to the CSM", "their net cost, and the loss recovery"),
    },
    "Estimates": _ESTIMATES,
    "Interest (66)": _INTEREST | {"csm_interest": ("Interest on the CSM", "")},
    "Changes that relate to future service (66, B119F)": {
        "recovery_allocation": ("Loss recovery used up", "in step with the group's loss component"),
        "change": ("Increase in the fulfilment cash flows", _FOR_FUTURE),
        "recovery_change": ("  of which income at once", "the share that was a loss to the group"),
        "q": ("Share of the group's claims that is recovered", ""),
        "recovery_reversal": ("Loss recovery reversed", "any beyond that share of the loss component"),
        "csm_adjustment": ("Adjustment to the CSM", "the rest, with no floor"),
    },
    "Release": _UNITS,
    "Results": {
        "allocation": ("Allocation of premiums", "expected recoveries, premium experience and both releases, less the loss recovery used up"),
        "recovered": ("Recovered from the reinsurer", "actual recoveries, and the change in the loss recovery apart from its interest"),
        "non_performance": ("Change in non-performance", "an expense (67)"),
        "finance": ("Reinsurance finance income", "interest, and the effect of the curve's change"),
        "oci": ("  of which other comprehensive income", "(88)"),
    },
}
_SHORT: Step = {
    "liability0": ("Opening liability", ""),
    "loss_component0": ("  of which loss component", ""),
    "premiums": ("Premiums", "less refunds (B126)"),
    "acquisition": ("Acquisition costs", "expenses at once (59)"),
    "service": ("Claims and expenses", "from the ledger"),
    "loss_change": ("Change in the loss component", "(57, 58)"),
    "revenue": ("Insurance revenue", "premiums, less the rise in the unearned premium"),
    "service_expenses": ("Insurance service expenses", "claims, expenses, acquisition costs and losses"),
}
_SHORT_HELD: Step = {
    "asset0": ("Opening asset", ""),
    "loss_recovery0": ("  of which loss recovery", ""),
    "premiums": ("Premiums", "net of commission (86)"),
    "service": ("Recoveries", ""),
    "recovery_change": ("Change in the loss recovery", "the share ceded of that in the loss component (70A)"),
    "allocation": ("Allocation of premiums", "premiums, less the rise in the ceded unearned premium"),
    "recovered": ("Recovered from the reinsurer", "recoveries, and the change in the loss recovery"),
}
# fmt: on
# By a group's model, and whether it is a treaty's.
STEPS = {
    ("general", False): _GENERAL,
    ("variable_fee", False): _VARIABLE_FEE,
    ("paa", False): {"The period": _SHORT},
    ("general", True): _HELD,
    ("paa", True): {"The period": _SHORT_HELD},
}
