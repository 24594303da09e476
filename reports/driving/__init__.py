"""What an engineer takes away: driving advice, figures from stop to stop, and the energy curve."""
