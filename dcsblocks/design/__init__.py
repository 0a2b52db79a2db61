"""From a plant file to a controller, its scenario and a report."""
