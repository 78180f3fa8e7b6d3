"""Pictures of what `nodgym.analysis` finds. Each draws on `ax`, or a new figure, and returns it."""

from nodgym.plots.dynamics import basin_map, bifurcation_diagram, graph_sweep

__all__ = ["basin_map", "bifurcation_diagram", "graph_sweep"]
