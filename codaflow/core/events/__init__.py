"""What earthquakes did to dv/v."""
