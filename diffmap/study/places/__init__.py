"""What a study gives at a user's places: the maps' values, weather files and plant yields."""
