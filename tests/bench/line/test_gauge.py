import numpy as np
import pytest
from scipy.stats import f_oneway

from bench.analysis.measurement import AnalysisError
from bench.line.gauge import gauge_rr

# The worked example of AIAG, Measurement Systems Analysis, 4th edition: for each of ten parts, three
# trials by appraiser A, three by B and three by C.
AIAG = np.array(
    [
        [0.29, 0.41, 0.64, 0.08, 0.25, 0.07, 0.04, -0.11, -0.15],
        [-0.56, -0.68, -0.58, -0.47, -1.22, -0.68, -1.38, -1.13, -0.96],
        [1.34, 1.17, 1.27, 1.19, 0.94, 1.34, 0.88, 1.09, 0.67],
        [0.47, 0.50, 0.64, 0.01, 1.03, 0.20, 0.14, 0.20, 0.11],
        [-0.80, -0.92, -0.84, -0.56, -1.20, -1.28, -1.46, -1.07, -1.45],
        [0.02, -0.11, -0.21, -0.20, 0.22, 0.06, -0.29, -0.67, -0.49],
        [0.59, 0.75, 0.66, 0.47, 0.55, 0.83, 0.02, 0.01, 0.21],
        [-0.31, -0.20, -0.17, -0.63, 0.08, -0.34, -0.46, -0.56, -0.49],
        [2.26, 1.99, 2.01, 1.80, 2.12, 2.19, 1.77, 1.45, 1.87],
        [-1.36, -1.25, -1.31, -1.68, -1.62, -1.50, -1.49, -1.77, -2.16],
    ]
)
PARTS, OPERATORS = np.repeat(range(10), 9), np.tile(np.repeat(range(3), 3), 10)


def test_the_aiag_worked_example():
    study = gauge_rr([f"SN{part}" for part in PARTS], ["ABC"[i] for i in OPERATORS], AIAG.ravel(), 8)
    assert [row.degrees_of_freedom for row in study.anova] == [9, 2, 18, 60, 89]
    squares = [row.sum_of_squares for row in study.anova]
    assert squares == pytest.approx([88.3619, 3.1673, 0.3590, 2.7589, 94.6471], abs=5e-5)
    assert (study.anova[2].f_ratio, study.anova[2].p_value) == pytest.approx((0.434, 0.974), abs=5e-4)
    variances = np.square([study.repeatability, study.reproducibility, study.gauge, study.part_to_part])
    assert variances == pytest.approx([0.039973, 0.051455, 0.09143, 1.08645], abs=5e-6)
    assert study.percent_of_variation == pytest.approx(27.86, abs=0.005)
    assert study.percent_of_tolerance == pytest.approx(100 * 6 * 0.09143**0.5 / 8, abs=0.005)
    assert (study.distinct_categories, study.interaction_pooled, study.caution) == (4, True, None)


def test_one_operator_is_a_one_way_analysis():
    study = gauge_rr(np.repeat(range(10), 3), ["A"] * 30, AIAG[:, :3].ravel(), 8)
    assert study.anova[0].f_ratio == pytest.approx(f_oneway(*AIAG[:, :3]).statistic)
    assert study.gauge == pytest.approx(AIAG[:, :3].var(axis=1, ddof=1).mean() ** 0.5)
    assert [row.source for row in study.anova] == ["part", "repeatability", "total"]
    assert study.reproducibility is None
    assert "One operator" in study.caution


def test_an_uneven_study_with_an_interaction_recovers_the_true_variances():
    rng = np.random.default_rng(0)
    kept = rng.random(90) < 0.6
    parts, operators = PARTS[kept], OPERATORS[kept]
    variances = []
    for _ in range(1000):
        cells = rng.normal(0, 3, (10, 1)) + rng.normal(0, 2, 3) + rng.normal(0, 1, (10, 3))
        study = gauge_rr(parts, operators, cells[parts, operators] + rng.normal(0, 0.5, len(parts)), 1)
        variances.append(np.square([study.repeatability, study.reproducibility, study.part_to_part]))
    assert np.mean(variances, axis=0) == pytest.approx([0.25, 4 + 1, 9], rel=0.06)


def test_operators_who_agree_exactly_on_average():
    study = gauge_rr(list("aaaabbbb"), list("XXYYXXYY"), [1, 3, 1, 3, 11, 13, 11, 13], 6)
    assert (study.reproducibility, study.repeatability) == pytest.approx((0, (8 / 5) ** 0.5))


@pytest.mark.parametrize(
    ("parts", "operators", "values", "tolerance", "cause"),
    [
        ("", "", [], 1, "two parts"),
        ("aaa", "XXX", [1, 2, 3], 1, "two parts"),
        ("abab", "XXYY", [1, 2, 3, 5], 1, "repeats"),
        ("aabb", "XXYY", [1, 2, 3, 5], 1, "same parts"),
        ("aabb", "XXXX", [0.1, 0.1, 0.3, 0.3], 1, "same value"),
        ("aabb", "XXXX", [1, 2, 3, np.nan], 1, "finite"),
        ("aabb", "XXX", [1, 2, 3, 4], 1, "each reading"),
        ("aabb", "XXXX", [1, 2, 3, 4], 0, "tolerance"),
    ],
)
def test_too_little_data_says_what_to_add(parts, operators, values, tolerance, cause):
    with pytest.raises(AnalysisError, match=cause):
        gauge_rr(list(parts), list(operators), values, tolerance)
