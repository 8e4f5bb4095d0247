"""The web interface of a printer or a hub. `pages` has a module for each part of the site.

Public: `handler.WebHandler`, and what it is given: `parts.SiteParts` and `parts.Simulation`.
"""
