"""Files of gridded radiation, such as ERA5, as records with a station for each cell."""
