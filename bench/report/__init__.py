"""Results for people: words, plots, HTML and PDF."""
