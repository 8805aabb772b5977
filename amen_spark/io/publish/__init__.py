"""Publishing a result so that no failure loses the previous one."""
