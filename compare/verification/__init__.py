"""`sdtwin verify`: both twins in every scenario, against each other and the publication."""
