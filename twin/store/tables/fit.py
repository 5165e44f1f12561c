"""The tables of the twin: events, wear, parameters, feed water and backtests."""

from twin.store.schema import Table

TRAIN = ("VARCHAR", "The train's name.")
DAY = ("DATE", "The plant's day.")
STAGE = ("INTEGER", "The stage, counted from 1 in flow order. Each has a twin of its own.")
FEED = {
    "stage": STAGE,
    "feed_water": ("VARCHAR", "The trains' `feed_water` in the settings; null if it has no name."),
}
SOCKET = ("INTEGER", "The place in the vessel; 1 is the lead.")
ESTIMATE = {
    "value": ("DOUBLE", "The best estimate."),
    "low": ("DOUBLE", "The lower end of its 90 % interval."),
    "high": ("DOUBLE", "The upper end of its 90 % interval."),
    "basis": ("VARCHAR", 'What it rests on. Starts with "default" or "assumed" if not measured.'),
    "rests_on": ("VARCHAR", "The same in one word: data, setting, default or assumption."),
}
SUBJECT = ("VARCHAR", "The train's name, or plant for the feed water.")
QUANTITY = (
    "VARCHAR",
    "delta_C1 or delta_C2 for a train; kappa_low, kappa_high, bloom_start_day (of the year) or "
    "bloom_days for the plant.",
)

TABLES: tuple[Table, ...] = (
    Table(
        "maintenance_events",
        "Each piece of work on the membranes, logged or detected, with its effect.",
        key=("train", "day", "action", "stage"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "Its first day."),
            "ended": ("DATE", "Its last day."),
            "action": (
                "VARCHAR",
                "C1, C2, C3, permutation, replacement, preservation or correction.",
            ),
            "layout": ("VARCHAR", "Where a permutation put the elements, such as 234N5678."),
            "delta": ("DOUBLE", "The share of the wear that a cleaning removed, if measurable."),
            "delta_low": ("DOUBLE", "The lower end of delta's 90 % interval."),
            "delta_high": ("DOUBLE", "The upper end of delta's 90 % interval."),
            "delta_replayed": (
                "DOUBLE",
                "The delta that the twin applies; a guess if delta is null.",
            ),
            "npd_before_bar": ("DOUBLE", "NPD just before, from a line through the days before."),
            "npd_after_bar": ("DOUBLE", "NPD just after, from a line through the days after."),
            "origin": ("VARCHAR", "logged in a work order, or detected in the data."),
            "evidence": ("VARCHAR", "The work orders, or what in the data showed it."),
            "confirmed": ("BOOLEAN", "Whether a person confirmed a detected event."),
            "stage": ("INTEGER", "The stage that was worked on; null for all."),
            "chemistry": ("VARCHAR", "acid or alkaline, where the order names one."),
            "recipe": ("VARCHAR", "A cleaning's recipe, where the order or the log names one."),
            "permeability_before_lmh_bar": (
                "DOUBLE",
                "Permeability just before, over the stages worked on.",
            ),
            "permeability_after_lmh_bar": ("DOUBLE", "Permeability just after."),
        },
    ),
    Table(
        "doubtful_orders",
        "Work orders that may have been membrane work. They count once confirmed.",
        key=("train", "day", "stage", "evidence"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "Its first day."),
            "action": ("VARCHAR", "What it would count as."),
            "stage": ("INTEGER", "The stage that it names; null for all."),
            "evidence": ("VARCHAR", "Its number and text, and why it is doubtful."),
        },
    ),
    Table(
        "twin_records",
        "How much data each train's twin rests on. A train that is missing here has no twin.",
        key=("train", "stage"),
        columns={
            "train": TRAIN,
            "first_day": ("DATE", "The first day with an NPD."),
            "last_day": ("DATE", "The last day with an NPD."),
            "days_used": ("INTEGER", "Days whose NPD the twin uses."),
            "days_ignored": ("INTEGER", "Days set aside: a spike, a stuck value, work under way."),
            "stage": STAGE,
        },
    ),
    Table(
        "twin_daily",
        "The twin by day: the replay, which follows the NPD, and the open loop, which does not.",
        key=("train", "stage", "day"),
        columns={
            "train": TRAIN,
            "day": DAY,
            "npd_model_bar": ("DOUBLE", "The replay's NPD. It matches by construction."),
            "kappa": ("DOUBLE", "The feed-water severity that the replay needed that day."),
            "kappa_smooth": ("DOUBLE", "kappa_feed, smoothed over about three weeks."),
            "kappa_feed": ("DOUBLE", "kappa, but null around maintenance and in long gaps."),
            "kappa_regime": ("DOUBLE", "kappa by the fitted model: quiet, bloom or its decay."),
            "npd_open_loop_bar": ("DOUBLE", "NPD from kappa_regime and the events alone."),
            "npd_used_bar": ("DOUBLE", "The observed NPD; null in a spike or during maintenance."),
            "stage": STAGE,
            "delta_replayed": ("DOUBLE", "The share of the wear that cleaning removed that day."),
        },
    ),
    Table(
        "element_wear",
        "The element in each socket, at the end of each day.",
        key=("train", "stage", "day", "socket"),
        columns={
            "train": TRAIN,
            "day": DAY,
            "socket": SOCKET,
            "wear": ("DOUBLE", "Its pressure drop as a multiple of a new element's."),
            "npd_bar": ("DOUBLE", "Its part of the train's NPD."),
            "age_days": ("INTEGER", "Days since it was new; see twin_fit.ages_are_lower_bounds."),
            "stage": STAGE,
        },
    ),
    Table(
        "twin_parameters",
        "Each train's fitted parameters.",
        key=("train", "stage", "parameter"),
        columns={
            "train": TRAIN,
            "parameter": (
                "VARCHAR",
                "alpha, gamma, beta, kappa_low, kappa_high, clean_npd_bar; delta_C1 and delta_C2 "
                "are the mean effects of a cleaning.",
            ),
            **ESTIMATE,
            "stage": STAGE,
        },
    ),
    Table(
        "twin_fit",
        "How well each train's open loop fits, and the state from which its forecasts start.",
        key=("train", "stage"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "The day of that state."),
            "r_squared": ("DOUBLE", "Of the open loop against observed NPD, in sample."),
            "rmse_bar": ("DOUBLE", "The open loop's root-mean-square error, in sample."),
            "npd_bar": ("DOUBLE", "The true NPD on that day, as estimated from recent days."),
            "npd_sd_bar": ("DOUBLE", "The standard deviation of that estimate."),
            "recovery": ("DOUBLE", "The recent recovery, as a fraction."),
            "noise_bar": ("DOUBLE", "The standard deviation of a day's measurement error."),
            "noise_memory": ("DOUBLE", "That error's correlation from one day to the next."),
            "wander": ("DOUBLE", "The standard deviation of a month's unexplained mean kappa."),
            "recent_surplus": ("DOUBLE", "Kappa by which it has lately outrun its regime, or 0."),
            "ages_are_lower_bounds": ("BOOLEAN", "True if ages count from the first reading."),
            "wear": ("DOUBLE[]", "The wear in each socket, lead first, that gives npd_bar."),
            "ages_days": ("DOUBLE[]", "The age in each socket, lead first."),
            **FEED,
        },
    ),
    Table(
        "twin_alternatives",
        "Equally likely versions of each train, from which forecasts draw their members.",
        key=("train", "stage", "version"),
        columns={
            "train": TRAIN,
            "version": ("INTEGER", "Its number."),
            "alpha": ("DOUBLE", "The fall in fouling from one socket to the next."),
            "gamma": ("DOUBLE", "The pull of worn trailing elements."),
            "severity": ("DOUBLE", "The factor on kappa that goes with this alpha and gamma."),
            "wear": ("DOUBLE[]", "The present wear in each socket, lead first."),
            "stage": STAGE,
        },
    ),
    Table(
        "element_weights",
        "Weighed elements beside their modelled wear.",
        key=("train", "stage", "day", "socket"),
        columns={
            "train": TRAIN,
            "day": DAY,
            "socket": SOCKET,
            "weight_kg": ("DOUBLE", "As weighed."),
            "wear": ("DOUBLE", "As modelled, before that day's maintenance."),
            "fitted_weight_kg": ("DOUBLE", "By the straight line of weight on wear."),
            "stage": STAGE,
        },
    ),
    Table(
        "change_points",
        "The days on which a train's rate of fouling changed.",
        key=("train", "stage", "day"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "The first day of the new rate, to within about five days."),
            "kappa_before": ("DOUBLE", "Mean kappa since the previous change."),
            "kappa_after": ("DOUBLE", "Mean kappa until the next change."),
            "stage": STAGE,
        },
    ),
    Table(
        "feed_water",
        "The severity of the feed water that the trains share.",
        key=("stage", "feed_water", "day"),
        columns={
            "day": DAY,
            "kappa": ("DOUBLE", "The mean over the trains; null if none tells."),
            "kappa_smooth": ("DOUBLE", "That mean, smoothed over about three weeks."),
            "kappa_regime": ("DOUBLE", "By the fitted model: quiet, bloom or its decay."),
            **FEED,
        },
    ),
    Table(
        "feed_parameters",
        "The feed water's parameters for the plant as a whole.",
        key=("stage", "feed_water", "parameter"),
        columns={
            "parameter": ("VARCHAR", "beta, kappa_low or kappa_high."),
            **ESTIMATE,
            **FEED,
        },
    ),
    Table(
        "blooms",
        "Spells of severe feed water, common to the trains.",
        key=("stage", "feed_water", "started"),
        columns={
            "started": ("DATE", "Its first day; the data's first if it began earlier."),
            "ended": ("DATE", "Its last day before the decay; the data's last if it goes on."),
            "kappa": ("DOUBLE", "Its severity."),
            "origin": ("VARCHAR", "detected in the data, or recorded in the settings."),
            **FEED,
        },
    ),
    Table(
        "distributions",
        "The fitted Weibull distributions. Their samples are in distribution_samples.",
        key=("train", "stage", "feed_water", "quantity"),
        columns={
            "train": SUBJECT,
            "quantity": QUANTITY,
            "scale": ("DOUBLE", "The Weibull scale."),
            "shape": ("DOUBLE", "The Weibull shape."),
            "samples": ("INTEGER", "Its own samples. With few, it leans on the plant or default."),
            **FEED,
        },
    ),
    Table(
        "distribution_samples",
        "The measured values behind each fitted distribution.",
        key=("train", "stage", "feed_water", "quantity", "value"),
        columns={
            "train": SUBJECT,
            "quantity": QUANTITY,
            "value": ("DOUBLE", "One sample."),
            **FEED,
        },
    ),
    Table(
        "backtests",
        "How well forecasts made on past days did. Filled by `rotwin backtest`.",
        key=("train", "method", "horizon_days"),
        columns={
            "train": TRAIN,
            "method": ("VARCHAR", "seasonal, bootstrap, weibull, persistence or trend."),
            "horizon_days": ("INTEGER", "Every observed day up to this far ahead is scored."),
            "origins": ("INTEGER", "The number of past days from which a forecast was made."),
            "mae_bar": ("DOUBLE", "The median forecast's mean absolute error."),
            "coverage": ("DOUBLE", "The share of days in the 90 % band; null if there is none."),
            "interval_score_bar": ("DOUBLE", "The band's width plus 20 times any miss."),
            "days_scored": ("INTEGER", "The number of forecast days compared with a reading."),
            "data_until": ("DATE", "The last day of data when the backtest ran."),
        },
    ),
)
