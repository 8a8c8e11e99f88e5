"""AR(1) estimates of many people, with blocks, uneven times and regressors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from simulators.diaries import diary, population_mean
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, assert_size, rng, white
from tsdiag.workflows.ar1.likelihood import likelihoods
from tsdiag.workflows.ar1.sequences import Sequences

COLUMNS = {"id_col": "person", "time_col": "t", "value_col": "mood"}
FRAME = diary(rng(), 12, 30)[0]


def test_the_restricted_likelihood_is_that_of_the_full_covariance_matrix():
    times = np.array([0, 1, 2, 5, 6, 8, 1000, 1001, 1003, 1004, 1005])
    y, x, steps = white(11), white(11, 1), np.diff(times, prepend=-np.inf)
    found = likelihoods(
        Sequences(1, np.zeros(11, int), y, np.where(steps > 99, np.inf, steps), x[None])
    )
    design, expected = np.c_[np.ones(11), x], []
    for phi in found.phi[10:-10]:
        precision = np.linalg.inv(
            phi ** abs(times - times[:, None]) * (abs(times - times[:, None]) < 99)
        )
        gram = design.T @ precision @ design
        errors = y - design @ np.linalg.solve(gram, design.T @ precision @ y)
        logs = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(gram)[1]
        expected.append((logs - 9 * np.log(errors @ precision @ errors)) / 2)
    assert np.ptp(found.restricted[0, 10:-10] - expected) < 1e-6


def test_mle_with_regressors_is_statsmodels():
    x = np.c_[np.arange(80), np.arange(80) > 30]
    y = arma(rng(), 80, [0.4]) + x @ [0.05, 2]
    y[[7, 40, 41]] = np.nan
    theirs = ARIMA(y, x, order=(1, 0, 0)).fit()
    assert tsdiag.estimate_ar1(y, "mle", exog=x).phi == pytest.approx(theirs.arparams[0], abs=0.005)


@pytest.mark.parametrize("method", ["bayes_reference", "r1"])
def test_a_long_frame_in_any_order_gives_each_person_their_own_estimate(method):
    result = tsdiag.estimate_ar1(FRAME.sample(frac=1, random_state=0), method, **COLUMNS)
    wide = FRAME.pivot(index="t", columns="person", values="mood").to_numpy()
    assert_allclose(result.phi, [tsdiag.estimate_ar1(y, method).phi for y in wide.T], atol=1e-9)
    assert result.group.phi == pytest.approx(tsdiag.estimate_ar1(wide).group.phi, abs=1e-3)
    assert result.group.shrunken.index.tolist() == list(range(12))


def test_every_spelling_of_the_times_agrees():
    start = pd.Timestamp("2024-03-01 09:00")
    frame = FRAME.assign(time=start + pd.to_timedelta(24 * FRAME.day + 2 * FRAME.beep, "h"))
    frame = frame.assign(date=frame.time.dt.strftime("%Y-%m-%d"), text=frame.time.astype(str))
    options = COLUMNS | {"block_col": "day"}
    expected = tsdiag.estimate_ar1(frame, **options).phi
    for changes in [
        {"time_col": ["day", "beep"]},
        {"time_col": ["date", "beep"], "block_col": "date"},
        {"time_col": "beep"},
        {"time_col": "text"},
        {"time_col": "time", "spacing": "2h"},
        {"spacing": 1},
    ]:
        assert_allclose(tsdiag.estimate_ar1(frame, **options | changes).phi, expected, atol=1e-6)
    indexed = tsdiag.estimate_ar1(frame.set_index(["person", "t"]).mood)
    assert_allclose(indexed.phi, tsdiag.estimate_ar1(frame, **COLUMNS).phi)


def test_no_pair_spans_a_block():
    frame = diary(rng(), 1, 2000, 0.7, 0, missing=0, beeps=4)[0]
    shuffled = frame.assign(day=rng(1).permutation(500)[frame.day])
    options = COLUMNS | {"time_col": ["day", "beep"]}
    apart = tsdiag.estimate_ar1(shuffled, **options, block_col="day")
    assert apart.phi == pytest.approx(tsdiag.estimate_ar1(frame, **options, block_col="day").phi)
    joined = tsdiag.estimate_ar1(shuffled, **options)
    assert joined.phi < apart.phi - 0.1 and "block_col" in " ".join(joined.notes)


def test_uneven_times_need_a_spacing_and_phi_is_per_that_step():
    fine = diary(rng(), 60, 1200, 0.5 ** (1 / 12), 0, missing=11 / 12)[0]
    seconds = 300 * fine.t + rng(1).integers(0, 9, len(fine))
    fine = fine.assign(t=pd.Timestamp("2024") + pd.to_timedelta(seconds, "s"))
    with pytest.raises(ValueError, match=r"uneven.*spacing='\d+min'"):
        tsdiag.estimate_ar1(fine, **COLUMNS)
    for spacing, phi in [("1h", 0.5), ("30min", 0.5**0.5)]:
        group = tsdiag.estimate_ar1(fine, **COLUMNS, spacing=spacing).group
        assert group.phi == pytest.approx(phi, abs=0.05)
    one = fine[fine.person == 0].set_index("t").mood
    expected = tsdiag.estimate_ar1(fine, **COLUMNS, spacing="1h").phi[0]
    assert tsdiag.estimate_ar1(one, spacing="1h").phi == pytest.approx(expected, abs=1e-3)


def test_a_step_is_named_and_then_allowed_for():
    frame = pd.DataFrame({"phase": np.repeat(["A", "B"], 30), "score": white(60)})
    frame["score"] += 5 * (frame.phase == "B")
    plain = tsdiag.estimate_ar1(frame.score)
    assert plain.phi > 0.7 and "step in the mean after its first 30 values" in " ".join(plain.notes)
    named = tsdiag.estimate_ar1(frame, exog="phase")
    assert abs(named.phi) < 0.45 and not named.notes
    assert tsdiag.estimate_ar1(frame.score, exog=frame.phase == "B").phi == pytest.approx(named.phi)
    assert "trend" in " ".join(tsdiag.estimate_ar1(np.arange(60) / 5 + white(60)).notes)


@pytest.mark.simulation
def test_a_true_ar1_is_seldom_called_a_step():
    notes = [
        tsdiag.estimate_ar1(y, "mle").notes for y in arma(cell_rng("step"), 50, [0.5], count=300)
    ]
    assert_rate(["exog" in " ".join(own) for own in notes], high=0.05)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1e-120, -3, 1e120]))
def test_the_group_ignores_units_and_its_numbers_agree(seed, scale):
    frame = diary(rng(seed), 8, 25)[0]
    group = tsdiag.estimate_ar1(frame, **COLUMNS, block_col="day").group
    other = tsdiag.estimate_ar1(
        frame.assign(mood=frame.mood * scale), **COLUMNS, block_col="day"
    ).group
    assert_allclose(other.to_frame(), group.to_frame(), atol=1e-3)
    assert group.interval[0] < group.phi < group.interval[1] and 0 < group.pvalue <= 1


@pytest.mark.simulation
@pytest.mark.parametrize("is_rated", [False, True])
def test_the_group_is_unbiased_and_covered_and_shrinking_helps(is_rated):
    generator, truth, rows = cell_rng("group", is_rated), population_mean(is_rated=is_rated), []
    for _ in range(100):
        frame, phi = diary(generator, 30, 25, is_rated=is_rated)
        result = tsdiag.estimate_ar1(frame, **COLUMNS)
        group = result.group
        errors = [np.nanmean((own - phi) ** 2) for own in (group.shrunken, result.phi)]
        rows.append([group.phi - truth, group.interval[0] < truth < group.interval[1], *errors])
    bias, covered, shrunken, separate = np.transpose(rows)
    assert abs(bias.mean()) < 0.02 + 3 * stats.sem(bias) and shrunken.mean() < separate.mean()
    assert_rate(covered, 0.92, 0.97)


@pytest.mark.simulation
def test_the_groups_pvalue_has_its_size():
    frames = (diary(rng, 25, 20, mean=0)[0] for rng in cell_rng("group size").spawn(200))
    assert_size(
        [tsdiag.estimate_ar1(f, "r1", **COLUMNS).group.pvalue for f in frames], 0.035, 0.055
    )


def test_the_forest_plot_is_sorted_and_labelled():
    result = tsdiag.estimate_ar1(FRAME.assign(person="$p" + FRAME.person.astype(str)), **COLUMNS)
    labels = [text.get_text()[1:] for text in result.plot().axes[0].get_yticklabels()]
    assert labels == result.to_frame().phi.sort_values().index.tolist()
    assert tsdiag.estimate_ar1(white()).group is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "r1", "block_col": "day"}, "cannot take block_col.*bayes_reference"),
        ({"time_col": "beep"}, "repeated times"),
        ({"id_col": "who"}, "no column 'who'"),
        ({"value_col": None}, "value_col must name"),
        ({"spacing": "1h"}, "positive number"),
        ({"spacing": 500}, "far from the usual step"),
        ({"exog": [1, 2]}, "exog has 2 rows"),
        ({"exog": "mood"}, "next to nothing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tsdiag.estimate_ar1(FRAME, **COLUMNS | options)


def test_clock_times_and_categories_are_read():
    clock = (8 + 2 * FRAME.beep).astype(str) + ":30"
    frame = FRAME.assign(
        clock=clock, date=(pd.Timestamp("2024") + pd.to_timedelta(FRAME.day, "D")).astype(str)
    )
    options = COLUMNS | {"block_col": "day"}
    expected = tsdiag.estimate_ar1(frame, **options).phi
    frame = frame.astype({"day": "category", "beep": "category"})
    for time in (["day", "beep"], "clock", ["date", "clock"], ["day", "clock"]):
        assert_allclose(tsdiag.estimate_ar1(frame, **options | {"time_col": time}).phi, expected)


def test_the_interval_of_a_few_alike_people_stays_short_of_one():
    one = arma(rng(), 300, [0.5])
    assert tsdiag.estimate_ar1(np.c_[one, -one, one[::-1], 2 * one]).group.interval[1] < 0.85
