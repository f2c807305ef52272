"""Any grid as a styled Cloud Optimized GeoTIFF."""
