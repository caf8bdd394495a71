"""`fdirlab check`: the search and the campaigns that new firmware gets, and one verdict from them all."""
