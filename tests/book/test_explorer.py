"""The explorer holds the right states, and reads with or without its script."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

import coopofdma as co
from coopofdma.book.explorer import explorer


def data_in(page):
    return json.loads(re.search(r"const data = (.*);", page)[1])


def page_for(channel, power, **options):
    regions = [co.rate_region(c, power, points=5) for c in (channel, channel.without_cooperation())]
    return explorer(channel, [co.solve(channel, (1, 0.6), power)], regions, **options).data


def test_each_square_holds_the_power_of_its_own_state():
    channel = co.Channel.uniform_grid(direct=[0.1, 0.25], inter_user=[0.3, 0.5, 0.9])
    solution = co.solve(channel, mu=(1, 0.6))  # unequal, so that a transposed map would show
    page = explorer(channel, [solution], [co.rate_region(channel, points=5)]).data
    data = data_in(page)
    (stop,) = data["stops"]
    assert stop["rates"] == list(solution.rates)

    shown = [n for n in range(channel.states) if channel.s10[n, 0] == channel.s20[n, 0]]
    assert len(shown) == 2 * 3 * 3
    for n in shown:
        direct = data["direct"].index(channel.s10[n, 0])
        i, j = (data["interUser"].index(gain[n, 0]) for gain in (channel.s12, channel.s21))
        for name in ("p12", "p21", "pu1"):
            power = getattr(solution.powers, name)[n, 0]
            assert stop[name][direct][i][j] == pytest.approx(power, abs=5e-4)


def test_copies_of_one_subchannel_show_the_rates_and_powers_of_many_in_any_unit():
    many, one = (co.Channel.uniform_grid([1e5, 3e5], [4e5, 9e5], n) for n in (4, 1))
    expected = data_in(page_for(many, (8e-6, 4e-6)))
    shown = data_in(page_for(one, (2e-6, 1e-6), copies=4))
    assert np.max(shown["stops"][0]["pu1"]) > 0
    for name in ("rates", "p12", "p21", "pu1"):
        np.testing.assert_allclose(shown["stops"][0][name], expected["stops"][0][name], 1e-4, 1e-8)
    np.testing.assert_allclose(shown["regions"][0], expected["regions"][0], 1e-3)


def test_a_trace_of_power_that_rounding_leaves_is_shown_as_off():
    channel = co.Channel.uniform_grid([0.5, 1], [0.1, 0.2], 1)  # No partner hears anyone better.
    solutions = [co.solve(channel, (mu1, 1 - mu1), (3000, 1000)) for mu1 in np.linspace(0, 1, 21)]
    stops = data_in(explorer(channel, solutions, [co.rate_region(channel, points=5)]).data)["stops"]
    assert not np.any([stop[name] for stop in stops for name in ("p12", "p21", "pu1")])


@pytest.mark.parametrize("inter_user", [[0.3, 0.9], [0.01, 0.02]], ids=["in use", "all off"])
def test_without_script_and_style_a_picture_and_a_way_out_remain(inter_user):
    page = page_for(co.Channel.uniform_grid([0.1, 0.25], inter_user), (1, 1))
    left = re.sub(r"<(script|style)>.*?</\1>", "", page, flags=re.DOTALL)
    assert set(re.findall(r"<(\w+)", left)) == {"div", "p", "img"}
    assert "run all the cells" in left
    picture = Image.open(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', left)[1])))
    assert np.ptp(np.asarray(picture.convert("L"))) > 200


def test_two_copies_on_one_page_each_follow_their_own_slider(browser):
    page = browser.new_page()
    page.set_content(2 * page_for(co.Channel.uniform_grid([0.1, 0.25], [0.3, 0.9]), (1, 1)))
    page.locator("#explorer-gain").last.press("Home")
    assert page.locator("#explorer-direct").all_text_contents() == ["0.25", "0.1"]
    assert page.locator("svg").count() == 8 and not page.locator("img").count()


@pytest.mark.parametrize("mu", [(1, 0), (0.7, 0.3), (0.5, 0.5), (0, 1)])
def test_the_tangent_is_long_and_bold_and_has_the_slope_of_the_priorities(browser, mu):
    channel = co.Channel.uniform_grid([0.1, 0.25], [0.3, 0.9])
    regions = [co.rate_region(c, points=5) for c in (channel, channel.without_cooperation())]
    page = browser.new_page()
    page.set_content(explorer(channel, [co.solve(channel, mu)], regions).data)
    line, dot = page.locator("#explorer-tangent"), page.locator("#explorer-point")
    ends = np.array(re.split("[ML,]", line.get_attribute("d"))[1:], float).reshape(2, 2)
    centre = [float(dot.get_attribute(name)) for name in ("cx", "cy")]
    np.testing.assert_allclose((ends - centre) @ (mu[0], -mu[1]), 0, atol=1e-9)  # y runs down
    assert np.hypot(*(ends[1] - ends[0])) > 140  # the axes are 148 long
    assert float(line.get_attribute("stroke-width")) > 1.5
