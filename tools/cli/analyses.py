"""The flags that the design-time commands share."""

from pathlib import Path
from typing import Annotated

from .app import argument, option

System = Annotated[Path, argument("A SYSTEM file.", "SYSTEM")]
Time = Annotated[str | None, option("The mission time, such as 8760 or '15 y'.", "T")]
Seed = Annotated[int, option("The seed of the random trials. Default: 1.", "S")]
Plot = Annotated[Path | None, option("Draw the result, as .png, .svg or .pdf.", "FILE")]
Evidence = Annotated[Path | None, option("A campaign folder, for figures like rate(upset, A).", "DIR")]
