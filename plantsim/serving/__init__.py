"""A simulator on the wire: its clock, and its Modbus TCP and OPC UA servers."""
