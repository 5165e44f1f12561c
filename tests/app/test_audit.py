"""The audit against the savings that the sulfate plant's own simulator gives."""

import pandas as pd


def test_the_savings_foreseen_and_obtained_are_near_the_true_ones(refreshed, shared, query, draw):
    truth = pd.read_csv(shared / "plants/sulfate/truth/cleanings.csv", parse_dates=["day"])

    rows = truth.merge(query(refreshed("sulfate"), "FROM cleaning_results"))

    promised, obtained = (
        rows[f"{x}_per_day"] / rows.saving_per_day for x in ("promised", "obtained")
    )
    assert len(rows) == len(truth) and abs(promised.median() - 1) <= 0.3
    assert (obtained - 1).abs().median() <= 0.2
    screen = draw(refreshed("sulfate"), "train", train="RO-1", tab="Cleanings")
    assert "What each cleaning saved, stage 1" in screen.text
