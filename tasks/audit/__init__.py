"""An independent check of a result against its inputs. It starts in `report`, and shares no code with the SCUC."""
