"""Alarms and Conditions (OPC UA Part 9), with the states of ISA-18.2."""
