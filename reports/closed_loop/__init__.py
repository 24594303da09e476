"""The part of a report that is about controllers and tracked planners on a true train."""
