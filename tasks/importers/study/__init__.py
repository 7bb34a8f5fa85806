"""From a bare network or a cost benchmark to a whole market case, by stated rules."""
