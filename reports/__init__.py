"""Tables, statistics, figures, HTML and PDF, from data handed in."""
