"""What comes between the wire and the process: faulty sensors and valves, and loads that move."""
