"""The workload of `pfail run`: every fault on the inputs that are drawn under each profile."""
