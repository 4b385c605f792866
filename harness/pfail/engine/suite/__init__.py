"""The workload of `pfail suite`: faults against the project's own tests. Start at `workload`."""
