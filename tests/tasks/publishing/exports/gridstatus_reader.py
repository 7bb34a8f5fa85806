"""Print as CSV what gridstatus makes of a PRC_LMP file: python gridstatus_reader.py FILE DAY

It has no call that reads a file, so its one request is answered with the file, zipped as OASIS would.
"""

import io
import sys
import zipfile
from types import SimpleNamespace
from unittest.mock import patch

path, day = sys.argv[1:]
content = io.BytesIO()
with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
    archive.write(path, "PRC_LMP.csv")
headers = {"Content-Disposition": "inline; filename=PRC_LMP.zip;"}
response = SimpleNamespace(status_code=200, headers=headers, content=content.getvalue())

with (
    patch("socket.getaddrinfo", side_effect=AssertionError("the test must use no network")),
    patch("requests.get", return_value=response),
):
    import gridstatus

    print(gridstatus.CAISO().get_lmp_day_ahead_hourly(day, sleep=0).to_csv(index=False))
