"""Access reports of STK, and the contact reports of GMAT, which are laid out alike.

`scan` finds a report's tables, `columns` reads their rows, and `objects` the names above them. Then `roles` decides,
over all the reports of a scenario, which end of each pair is the satellite.
"""
