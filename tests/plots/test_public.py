import numpy as np
from matplotlib.figure import Figure
from oracles import pd

from nodgym import OpinionModel, analysis, games, plots


def test_a_diagram_tells_stable_from_unstable_on_the_axes_given():
    ax, model = Figure().subplots(), OpinionModel(pd(), temperature=2)
    diagram = analysis.continuation(model, 0, 10)
    assert plots.bifurcation_diagram(diagram, ax, normal_form=analysis.pitchfork(model)) is ax
    looks = {line.get_label(): line.get_linestyle() for line in ax.lines}
    assert (looks["stable"], looks["unstable"]) == ("-", "--")
    (fold,) = (line for line in ax.lines if line.get_label() == "fold")
    np.testing.assert_allclose(fold.get_xdata(), analysis.cooperation_threshold(model), rtol=1e-6)


def test_a_map_has_agent_0_across():
    follower = OpinionModel(pd(), weights=[[1, 0], [1, 0]])  # only agent 0's start matters
    ax = plots.basin_map(analysis.basin_map(follower, points=11), Figure().subplots())
    image = np.asarray(ax.images[0].get_array()).round()
    assert (image == image[0]).all()
    assert image[0, 0] < image[0, -1]
    assert "agent 0" in ax.get_xlabel()


def test_a_sweep_has_its_cells_and_a_colour_bar():
    sweep = analysis.random_graph_sweep(OpinionModel(games.public_goods(6)), [0, 1], [-1, 0, 1], 4)
    ax = plots.graph_sweep(sweep, Figure().subplots())
    np.testing.assert_array_equal(ax.collections[0].get_array(), sweep.cooperators.T)
    assert len(ax.figure.axes) == 2
