"""Field I/O: the Modbus TCP and OPC UA drivers, and their exchange with the scan."""
