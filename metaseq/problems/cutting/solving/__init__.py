"""The methods and bounds of cutting."""
