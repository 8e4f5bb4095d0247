"""The web page. `door` is the way in; `pages` has a module for each part of the site."""
