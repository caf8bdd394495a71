"""Results for people: HTML pages, plots, and the words that they share with the terminal."""
