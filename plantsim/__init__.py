"""Simulated processes that stand in for hardware, over Modbus TCP and OPC UA."""

__all__: list[str] = []
