"""One module for each command, with a `register(app)` function.

Heavy imports stay inside the commands, so that `dea --help` answers at once.
"""
