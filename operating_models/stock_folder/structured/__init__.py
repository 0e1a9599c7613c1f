"""From stock.yaml to groups, areas, seasons and movement."""
