"""The planner and the nodes of surfaces and rates models."""
