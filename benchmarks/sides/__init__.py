"""Each tool's way of doing the workloads. A module here is imported only by its own worker."""
