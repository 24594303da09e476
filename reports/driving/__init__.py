"""What an engineer takes from one plan: driving advice, and figures from stop to stop."""
