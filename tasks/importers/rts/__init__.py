"""The parts of the RTS-GMLC case."""
