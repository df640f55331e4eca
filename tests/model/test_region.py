import numpy as np
import pytest
from matplotlib.figure import Figure

import coopofdma as co
from coopofdma._blocks import Block
from coopofdma.solvers.driver import Solver
from coopofdma.solvers.request import Request


@pytest.mark.parametrize("scheme", ["inter", "intra"])
def test_the_boundary_is_convex_complete_and_tight(rayleigh, scheme):
    region = co.rate_region(rayleigh, (2, 1), scheme, points=40)
    edges = np.diff(region.boundary, axis=0)
    assert region.boundary.shape == region.mu.shape == (40, 2)
    assert region.boundary[0, 0] == region.boundary[-1, 1] == 0
    assert (edges * (1, -1) >= 0).all()
    assert (edges[:-1, 0] * edges[1:, 1] < edges[:-1, 1] * edges[1:, 0]).all()
    sag = (2 * (np.pi / 2) / 39) ** 2 / 8  # of a circle's chord, at twice the even spacing
    for angle in np.linspace(0, np.pi / 2, 23):
        mu = np.cos(angle), np.sin(angle)
        best = co.solve(rayleigh, mu, (2, 1), scheme)
        assert best.value * (1 - sag) <= region.support(mu) <= best.upper_bound * (1 + 1e-12)
    for mu, rates in zip(region.mu, region.boundary, strict=True):
        assert mu @ rates == pytest.approx(co.solve(rayleigh, mu, (2, 1), scheme).value, rel=2e-9)


@pytest.mark.parametrize("method", ["newton", "iterative"])
def test_one_state_without_overhearing_gives_the_pentagon(method):
    region = co.rate_region(co.Channel(3, 12, 0, 0), method=method)
    r2 = np.log2(13) / 2
    assert region.boundary == pytest.approx(
        np.array([(0, r2), (2 - r2, r2), (1, 1), (1, 0)]), abs=1e-5
    )


@pytest.mark.parametrize(
    ("power", "ends"),
    [((1, 0), [(0, 0), (1, 0)]), ((0, 1), [(0, 1), (0, 0)]), ((0, 0), [(0, 0), (0, 0)])],
)
def test_degenerate_regions_keep_both_ends(power, ends):
    boundary = co.rate_region(co.Channel(3, 3, 1, 1), power).boundary
    assert boundary == pytest.approx(np.array(ends), abs=1e-8)


def test_points_gather_where_the_boundary_bends():
    def ellipse(mu):
        return np.multiply(mu, (100, 1)) / np.hypot(10 * mu[0], mu[1])

    region = co.trace_region(ellipse, points=20)
    middles = (region.boundary[1:] + region.boundary[:-1]) / 2
    assert len(region.boundary) == 20
    assert np.hypot(*(middles / (10, 1)).T).min() > 0.995
    assert (region.boundary[:, 0] > 9).sum() >= 7


def test_one_warning_covers_all_points(rayleigh):
    with pytest.warns(co.ConvergenceWarning, match="boundary points") as caught:
        region = co.rate_region(rayleigh, method="subgradient", points=5, max_iterations=5)
    assert len(caught) == 1
    assert not region.converged


def test_a_plot_starts_at_zero_and_grows_with_later_curves():
    corners = np.array([(0, 1), (0.8, 0.8), (1, 0)])
    ax = Figure().subplots()
    assert co.Region(corners, corners).plot(ax, label="small") is ax
    assert ax.get_xlim() == ax.get_ylim() == (0, 1.05)
    co.Region(2 * corners, corners).plot(ax)
    assert ax.get_xlim() == ax.get_ylim() == (0, 2.1)
    assert ax.lines[0].get_label() == "small" and "bits" in ax.get_xlabel()
    assert np.array_equal(ax.lines[0].get_xydata(), corners)


def test_a_notebook_shows_the_largest_rates():
    corners = np.array([(0, 1), (0.8, 0.8), (1.25, 0)])
    table = co.Region(corners, corners, converged=False)._repr_html_()
    assert all(text in table for text in (">1.25<", ">1<", ">1.6<", "NOT converged"))


def test_the_solves_of_a_region_need_not_write_powers(rayleigh, monkeypatch):
    stores, store = [], Block.store
    monkeypatch.setattr(Block, "store", lambda *arguments: stores.append(store(*arguments)))
    solver = Solver(Request.of(rayleigh, (1, 1), None))
    quick = solver.solve((0.6, 1), rates_only=True)
    assert not stores
    assert quick.value == pytest.approx(solver.solve((0.6, 1)).value, rel=2e-9)
    assert stores
    with pytest.raises(ValueError, match="NaN"):
        co.rate_bounds(rayleigh, quick.powers)
