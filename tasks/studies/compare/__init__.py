"""An integrated forward market (IFM) followed by residual unit commitment (RUC), against the combined market."""
