"""The result row, the folder that stores rows, and what is made from them. No solver runs here."""
