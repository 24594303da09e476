"""The referee, suites, runner, result store and command line."""
