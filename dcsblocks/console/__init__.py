"""The operator's pages: a web server that is an ordinary OPC UA client, with no rights of its own."""

from dcsblocks.files.values import HostPort

USUAL_ADDRESS = HostPort("127.0.0.1", 8484)
