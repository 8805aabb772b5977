"""What follows a ranking: suspicious links, cases, leads, paths and evidence."""
