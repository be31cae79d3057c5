"""What both engines and every check share: errors, files, names, scenarios and runs."""
