"""The published result as a model. This is the only part of the audit that other stages may use."""
