"""What the direct and pseudospectral methods share: everything but the train model."""
