"""Find neighborhoods, for users who have none: see finder.py for the steps."""
