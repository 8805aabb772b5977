"""The local server behind the review's page. It calls runs/, and computes nothing itself."""
