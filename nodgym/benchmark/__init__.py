"""The benchmark: tasks as data, ceilings, the runner, stored results and statistics."""
