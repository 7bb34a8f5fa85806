"""Residual unit commitment (RUC): buy reliability capacity, up and down, until the forecast is covered."""
