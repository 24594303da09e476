"""The closed loop as a Gymnasium environment. It is here because the referee scores it."""
