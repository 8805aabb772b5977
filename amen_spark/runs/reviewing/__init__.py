"""What a review does for its page: keep verdicts, look things up, and learn again."""
