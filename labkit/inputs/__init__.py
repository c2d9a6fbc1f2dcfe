"""From settings and files to checked arrays: loading, corrections, screening and landmarks."""
