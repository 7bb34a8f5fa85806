"""The parameters that flows share, with the words that Prefect's UI shows beside them."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

CaseFolder = Annotated[Path, Field(description="The case folder or workbook, on the machine that runs the flow.")]
OutFolder = Annotated[Path, Field(description="Results go in a folder for each day under this one.")]
Overrides = Annotated[list[str] | None, Field(description="Settings, each as section.key=value.")]
