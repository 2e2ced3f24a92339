"""Life data: times to failure and censoring times."""
