import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path

from tdcr_kinetostatics.cli.main import main
from test.ros_support import DEADLINE


def listening_addresses(port):
    """From the kernel's tables, in its notation."""
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    return [row[1][:-5] for row in rows if row[3] == "0A" and int(row[1][-4:], 16) == port]


def test_serves_on_loopback_beside_a_taken_port_until_ctrl_c(ros):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        asked = taken.getsockname()[1]
        viewer = subprocess.Popen(
            [sys.executable, "-m", "tdcr_kinetostatics.cli", "view", "--port", str(asked)],
            env=ros.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        try:
            url = viewer.stdout.readline().split()[1]
            assert url.startswith("http://127.0.0.1:")
            port = int(url.rpartition(":")[2])
            assert port > asked
            assert listening_addresses(port) == ["0100007F"]
            browser = HTTPConnection("127.0.0.1", port, timeout=DEADLINE)
            browser.request("GET", "/")
            assert b"<html" in browser.getresponse().read()
            browser.close()
        finally:
            viewer.send_signal(signal.SIGINT)
            output, _ = viewer.communicate(timeout=DEADLINE)
    assert viewer.returncode == 0
    assert "Traceback" not in output


def test_a_port_out_of_range_is_refused(capsys):
    assert main(["view", "--port", "80000"]) == 1
    assert "expected 1024 to 65000" in capsys.readouterr().err
