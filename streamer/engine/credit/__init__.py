"""The planner and the nodes of hazard curves, indices and tranches."""
