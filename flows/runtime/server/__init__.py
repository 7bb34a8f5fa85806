"""The local Prefect server: who starts it, who shares it and when it stops."""
