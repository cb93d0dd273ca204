"""How the commands `fit` and `watch` show results in a terminal."""
