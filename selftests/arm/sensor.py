# SPDX-License-Identifier: GPL-2.0-only
"""Usage: sensor.py TTY

Answers as a real SP3 was recorded to, and prints each request.
"""

import os
import sys
import time

port = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)
print("ready", flush=True)
with open(port, "rb") as requests:
    while request := requests.read(4):
        print(request.hex(), flush=True)
        if request == bytes.fromhex("1c271053"):
            time.sleep(0.01)
            os.write(port, bytes.fromhex("1c2701bb"))
