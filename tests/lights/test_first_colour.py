"""Taking a colour light over from the first light, which has the initial colour."""

from pytest import approx

from ledd.lights.build import build_lights
from ledd.lights.fade import Timing
from ledd.lights.knob import Knob
from tests.support.boards import rgb


async def test_the_initial_colour_crossfades_to_the_stored_one(bench):
    bench.build(rgb('initial_color = "#ff0000"'))
    light = build_lights(bench.board)["x"]
    Knob(light).adopt({"on": True, "brightness": 80, "color": "#0000ff"}, Timing(1))
    light.fade_from_first(20, Timing(2, 1))
    assert [light.levels(now)[0] for now in (1, 2.5, 3)] == [approx([0.2, 0, 0]), approx([0.1, 0, 0.4]), [0, 0, 0.8]]
