"""One module for each command. Each imports what it needs inside `command`, so --help is quick."""
