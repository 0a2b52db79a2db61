"""The OPC UA server: a process of its own that reads the image and carries writes to the scan."""
