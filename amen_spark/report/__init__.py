"""The HTML report and the plots. Only the driver imports this."""
