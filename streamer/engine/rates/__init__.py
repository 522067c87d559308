"""The curves' planner and nodes."""
