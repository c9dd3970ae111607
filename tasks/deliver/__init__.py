"""What leaves a night: the published files, the summary, the webhook and the metrics."""
