# For the manual's site: tables of results would crowd its pages out of the search.
search:
  exclude: true
