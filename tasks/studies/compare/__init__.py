"""The earlier sequence of IFM and RUC against the combined market, one change at a time."""
